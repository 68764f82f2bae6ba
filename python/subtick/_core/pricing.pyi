from subtick.checks import Floats, Ints
from subtick.columns import Columns

class Pricer:
    def run(self, columns: Columns, at: Ints | None) -> list[Floats]: ...

def mid(parameters: str, settings: str) -> Pricer: ...
