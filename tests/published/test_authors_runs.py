"""The model `published` against the runs of the paper's authors.

The figures are quoted from the stored output of their notebooks: see `authors_runs.CREDIT`.
"""

import csv

import pytest

import firmtwin
from firmtwin.client import Client
from firmtwin.firm.published import firm as published_firm
from firmtwin.inference import evidence
from firmtwin.reproduce import published
from firmtwin.reproduce.authors_runs import authors_actions
from firmtwin.reproduce.published import AFTER_SHOCK, CALM, DUOPOLY, PRECISE, THREE, THREE_PRECISE
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles
from testbed.real_data import real_file


def cases(*rows):
    return [pytest.param(*row, id=row[0].label) for row in rows]


@pytest.mark.parametrize("experiment", cases([DUOPOLY], [THREE]))
def test_left_to_itself_it_takes_every_decision_that_the_authors_took(experiment):
    ours, theirs = published.our_run(experiment), authors_actions(experiment.name)
    assert ours.production[0].tolist() == theirs[..., 0].tolist()
    assert ours.analysis[0].tolist() == theirs[..., 1].tolist()


@pytest.mark.parametrize(("experiment", "same", "ties"), cases([PRECISE, 43, 7], [CALM, 45, 5]))
def test_given_their_past_every_decision_matches_or_is_a_tie(experiment, same, ties):
    found = published.agreement(experiment)
    assert (found.given_their_past, found.ties, found.decisions) == (same, ties, 50)


def test_a_wrong_production_does_not_pass_for_a_tie():
    [decision, _], _ = next(published.follow_authors(DUOPOLY.name))
    assert [published._is_best(decision, made) for made in range(7)] == [False] * 6 + [True]


def test_the_fifth_experiment_ends_with_the_authors_totals():
    ours = published.our_run(THREE_PRECISE)
    assert ours.production[0, AFTER_SHOCK].sum(axis=0).tolist() == [53, 53, 51]
    assert ours.profit[0, AFTER_SHOCK].sum(axis=0).round().tolist() == [1253, 1221, 1004]


@pytest.mark.parametrize(("experiment", "rounds"), cases([PRECISE, 3], [THREE_PRECISE, 13]))
def test_beliefs_reach_the_limit_of_ten_sweeps_as_often_as_the_authors(
    experiment, rounds, monkeypatch
):
    sweeps, infer, sweep = [], published_firm.infer_states, evidence._DenseEvidence.messages

    def start_count(*arguments, **keywords):
        sweeps.append(0)
        return infer(*arguments, **keywords)

    def count(*arguments):
        sweeps[-1] += 1
        return sweep(*arguments)

    monkeypatch.setattr(published_firm, "infer_states", start_count)
    monkeypatch.setattr(evidence._DenseEvidence, "messages", count)
    if experiment == PRECISE:
        *_, (decisions, _) = published.follow_authors(experiment.name)
        firms = len(decisions)
    else:
        firms = len(list(firmtwin.simulate(experiment.name))[-1]["firms"])
    # The authors infer nothing after the last round.
    assert sweeps[:-firms].count(10) == rounds


@pytest.mark.parametrize("experiment", cases([DUOPOLY], [THREE], [PRECISE], [CALM]))
def test_every_stored_column_matches_in_every_round(experiment, monkeypatch):
    with real_file(f"../published/{experiment.label}.csv").open() as file:
        stored = {(int(row.pop("round")), row.pop("firm")): row for row in csv.DictReader(file)}
    scenario = firmtwin.load_scenario(experiment.name)
    twin = LocalTwin(scenario_profiles(scenario, 0))
    if experiment in (DUOPOLY, THREE):
        records = twin.simulate(scenario, 0)
    else:  # Ties part the runs, so the firms are given the authors' past.
        monkeypatch.setattr(published, "LocalTwin", lambda _: twin)
        records = (record for _, record in published.follow_authors(experiment.name))

    before = {name: firm.model.belief() for name, firm in twin.firms.items()}
    for record in records:
        for name, books in record.firms.items():
            row = stored.pop((record.round, name))
            ours = {
                "customers": record.customers,
                "production": books.production,
                "analysis": int(books.analysis),
                "sales": books.sales,
                "closing_stock": books.stock,
                "price": record.price if row["price"] else None,
                "believed_stock": before[name].learned["likeliest_stock"],
                "believed_context": int(before[name].reduce > 0.5),
                "max_price_estimate": books.belief.max_price,
                "rebuilt_target": books.belief.best_response if books.events else None,
            }
            theirs = {column: float(row[column]) if row[column] else None for column in ours}
            assert ours == pytest.approx(theirs, abs=1e-9), (record.round, name)
            before[name] = twin.firms[name].belief
    assert not stored


def test_random_ties_follow_the_seed_and_change_only_tied_rounds():
    def made(seed):
        records = firmtwin.simulate(PRECISE.trial("random").scenario(), seed)
        return [[firm["production"] for firm in record["firms"].values()] for record in records]

    first, second = made(1), made(2)
    assert first == made(1) != second
    assert first[:17] == second[:17] == authors_actions(PRECISE.name)[:17, :, 0].tolist()


def test_the_services_give_the_same_run_and_a_fork_goes_on_as_its_parent(twin):
    expected = list(firmtwin.simulate(THREE_PRECISE.name))
    with Client(twin.url) as client:
        run = client.wait(client.start(THREE_PRECISE.name))
        fork = client.wait(client.fork(run, 12, {"rounds": 18}))
        assert [record.model_dump(mode="json") for record in client.rounds(run)] == expected
        assert [record.model_dump(mode="json") for record in client.rounds(fork)] == expected[:18]
