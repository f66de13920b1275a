"""Small inputs that the service tests share."""

import csv
import io

import numpy as np

import firmtwin

FIRMS = ["a", "b/c", "é"]


def scenario(name="duopoly", model=None, rounds=None):
    """A shipped scenario as JSON, with Poisson customers so that the seed shows in every round."""
    data = firmtwin.load_scenario(name).overridden(model=model, rounds=rounds).model_dump()
    data["market"]["demand"] = "poisson"
    return data


def feed_rows(periods=12, firms=FIRMS):
    """Random rows, with stock counted every third period."""
    rng = np.random.default_rng(1)
    rows = []
    for period in range(1, periods + 1):
        price = round(rng.uniform(9, 11), 2)
        for firm in firms:
            sales, production, stock = rng.integers(800, 1200, 3).tolist()
            figures = {"sales": sales, "price": price, "production": production}
            counted = {"stock": None if period % 3 else stock}
            rows.append({"period": period, "firm": firm} | figures | counted)
    return rows


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def replayed(rows, folder, **options):
    """The records of `firmtwin replay` on the rows."""
    path = folder / "rows.csv"
    path.write_bytes(as_csv(rows))
    return list(firmtwin.replay(path, **options))
