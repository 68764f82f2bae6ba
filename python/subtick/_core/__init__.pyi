from . import filter as filter
from . import forecast as forecast
from . import market as market
from . import pricing as pricing
from . import simulation as simulation
from . import window as window

VERSION: str
EVENTS: list[str]

def simd_levels() -> list[str]: ...
def simd_level() -> str: ...
def use_simd_level(name: str) -> None: ...
