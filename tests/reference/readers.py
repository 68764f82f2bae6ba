"""A naive order book: a dict of orders, summed anew whenever it is read."""


def best_quotes(orders):
    """The bid, the ask and their sizes, of (side, price, size) orders; None if one-sided."""
    bids, asks = ([o for o in orders if o[0] == side] for side in "BA")
    if not bids or not asks:
        return None
    bid, ask = max(o[1] for o in bids), min(o[1] for o in asks)
    return bid, ask, sum(o[2] for o in bids if o[1] == bid), sum(o[2] for o in asks if o[1] == ask)


def by_order(messages):
    """The best quotes after each (action, id, side, price, size) of Databento's mbo."""
    orders = {}
    for action, id, side, price, size in messages:
        if action == "R":
            orders.clear()
        elif action in "AM":
            orders[id] = (side, price, size)
        elif action == "C" and id in orders:
            orders[id] = (*orders[id][:2], orders[id][2] - size)
        orders = {id: order for id, order in orders.items() if order[2] > 0}
        yield best_quotes(orders.values())


def by_level(changes):
    """The best quotes after each (side, price, size) that sets a level."""
    levels = {}
    for side, price, size in changes:
        levels[side, price] = size
        yield best_quotes([(*level, size) for level, size in levels.items() if size])
