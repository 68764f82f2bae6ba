import json
import os
import pickle
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as some
from numpy.testing import assert_allclose, assert_array_equal

import subtick as st
from backtest.markets import TICK, fit_quietly, market, model_of, numbers, run, tape_of
from subtick import documents
from subtick.methods import METHODS

every_method = pytest.mark.parametrize("method", METHODS)
SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def saved(tmp_path):
    model_of("mid").save(tmp_path / "model.json")
    return tmp_path / "model.json"


@every_method
def test_a_loaded_or_pickled_model_is_the_same_model(method, tmp_path):
    model, tape = fit_quietly(market(), method, horizon=2.0, level=0.8), market(seed=1, seconds=60)
    model.save(tmp_path / "model.json")
    for twin in st.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert twin == model
        assert twin.summary() == model.summary()
        found = twin.estimate(pickle.loads(pickle.dumps(tape)))
        assert_array_equal(numbers(found), numbers(model.estimate(tape)))


@every_method
def test_files_of_every_format_version_give_their_prices(method):
    folders = list(SAVED.glob(f"*/{method}*"))
    assert folders, "run tests/backtest/make_fixtures.py"
    for folder in folders:
        lines = [json.loads(line) for line in (folder / "prices.jsonl").read_text().splitlines()]
        model, tape = st.load(folder / "model.json"), tape_of([line["row"] for line in lines])
        found = {
            "fresh": model.estimate(tape),
            "resumed": model.stream(resume=folder / "stream.json").update_many(tape),
        }
        for name, estimate in found.items():
            expected = np.array([line[name] for line in lines], float)
            # Processors differ in their last digits.
            assert_allclose(numbers(estimate), expected, rtol=0, atol=1e-4 * TICK)


def test_backtests_of_every_format_version_give_their_prices_and_take_more_days(days, tmp_path):
    folders = list(SAVED.glob("backtest-v*"))
    assert folders, "run tests/backtest/make_fixtures.py"
    for folder in folders:
        out = shutil.copytree(folder / "results", tmp_path / folder.name)
        rows = pl.read_csv(folder / "prices.csv")
        metadata = json.loads((folder / "metadata.json").read_text())
        (out / "AAA").mkdir(exist_ok=True)
        rows.write_parquet(out / "AAA" / "2024-03-05.parquet", metadata=metadata)
        expected = rows.select(st.Signal._fields)
        for found, column in zip(st.Signal.read(out, "AAA"), expected, strict=True):
            assert_array_equal(found, column)
        with pytest.warns(st.DataWarning, match="from earlier runs"):
            table = run(days[2:4], out, method="window", every="60s")
        assert table["status"].to_list() == ["training", "priced"]
        assert_array_equal(st.Signal.read(out, "AAA").price[: len(expected)], expected["price"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "it is empty"),
        (lambda text: text[:-20], "not valid JSON"),
        (lambda text: '{"a":' * 100_000, "not valid JSON"),
        (lambda text: "time,bid,ask\n", "not a saved subtick model"),
        (lambda text: "[]", "not a saved subtick model"),
        (lambda text: '{"format": []}', "not a saved subtick model"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*upgrade subtick"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "format version"),
        (lambda text: text.replace("0.01", "0.02"), "checksum"),
        (lambda text: text.replace("0.01", "NaN"), "checksum"),
        (lambda text: text.replace('"model":', '"m":'), "checksum"),
    ],
)
def test_a_damaged_or_newer_file_is_named_with_its_fault(saved, damage, message):
    saved.write_text(damage(saved.read_text()))
    with pytest.raises(st.DataError, match=rf"model\.json: .*{message}"):
        st.load(saved)


def test_a_pickle_is_not_opened(saved):
    saved.write_bytes(pickle.dumps(model_of("mid")))
    with pytest.raises(st.DataError, match="JSON file"):
        st.load(saved)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layout_and_encoding_are_no_damage(saved, encoding):
    text = json.dumps(json.loads(saved.read_text()), indent=4, sort_keys=True)
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert st.load(saved) == model_of("mid")


def test_a_method_of_a_later_release_asks_for_an_upgrade(saved):
    documents.write(saved, "model", documents.read(saved, "model") | {"method": "oracle"})
    with pytest.raises(st.DataError, match=r"'oracle'.*upgrade"):
        st.load(saved)


def spoil(value, data):
    """The JSON value with one part removed or replaced."""
    if not (isinstance(value, dict | list) and value and data.draw(some.integers(0, 9))):
        return data.draw(some.sampled_from([None, "x", [], {}, 0, -1, 1e300, -1e300, 2**63 - 1]))
    value = value.copy()
    key = data.draw(
        some.sampled_from(list(value if isinstance(value, dict) else range(len(value))))
    )
    if data.draw(some.integers(0, 5)):
        value[key] = spoil(value[key], data)
    else:
        del value[key]
    return value


@every_method
@given(data=some.data())
def test_wrong_content_under_a_right_checksum_never_panics(method, tmp_path, data):
    model, tape = model_of(method), market(seconds=10)
    live = model.stream()
    live.update_many(tape[:50])
    kind, part = data.draw(
        some.sampled_from([("model", None), ("model", "parameters"), ("stream", "state")])
    )
    (model if kind == "model" else live).save(path := tmp_path / f"{kind}.json")
    content = documents.read(path, kind)
    content = content | {part: spoil(content[part], data)} if part else spoil(content, data)
    documents.write(path, kind, content)
    try:
        opened = st.load(path).stream() if kind == "model" else model.stream(resume=path)
    except st.DataError as error:
        assert error.path == path
    else:
        # A spoilt tick or time makes the chunk a wrong one; a panic is a RuntimeError.
        with suppress(ValueError):
            assert len(opened.update_many(tape[50:])) == 50


def test_a_state_resumes_only_its_own_model_and_is_no_model(tmp_path, saved):
    model_of("weighted_mid").stream().save(tmp_path / "state.json")
    with pytest.raises(st.DataError, match="another model"):
        model_of("mid").stream(resume=tmp_path / "state.json")
    with pytest.raises(st.DataError, match=r"saved stream.*model\.stream\(resume="):
        st.load(tmp_path / "state.json")
    with pytest.raises(st.DataError, match=r"saved model.*subtick\.load"):
        model_of("mid").stream(resume=saved)


def test_a_state_from_before_a_field_was_added_resumes_with_its_model(tmp_path, saved):
    model_of("mid").stream().save(state := tmp_path / "state.json")
    content = documents.read(state, "stream")
    del content["model"]["training"]["shares"]
    documents.write(state, "stream", content)
    documents.write(saved, "model", content["model"])
    assert st.load(saved).stream(resume=state).time is None


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def disk_full(_):
        raise OSError("no space left")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        model_of("weighted_mid").save(saved)
    assert st.load(saved) == model_of("mid")
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(sys.platform == "win32", reason="needs pipes and modes")
def test_a_save_keeps_the_mode_of_a_file_and_leaves_a_pipe_alone(saved, tmp_path):
    saved.chmod(0o600)
    model_of("mid").save(saved)
    assert saved.stat().st_mode & 0o777 == 0o600
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(OSError, match="no regular file"):
        model_of("mid").save(pipe)
    assert pipe.is_fifo()


def test_a_tilde_is_the_home_folder(days, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    model_of("mid").save("~/model.json")
    assert st.load("~/model.json") == st.load(tmp_path / "model.json")
    run(days[:2], "~/results", method="mid")
    assert len(st.Signal.read("~/results", "AAA").time) == 3000


@pytest.mark.parametrize("content", [b"time,bid,ask\n1,2,3\n", b'{"my": "settings"}'])
def test_saving_replaces_only_a_file_of_its_own_kind(tmp_path, content):
    model, path = model_of("mid"), tmp_path / "mine.json"
    path.write_bytes(content)
    for saved in (model, model.stream()):
        with pytest.raises(FileExistsError, match="is no saved"):
            saved.save(path)
    assert path.read_bytes() == content
    model.stream().save(path := tmp_path / "state.json")
    model.stream().save(path)
    with pytest.raises(FileExistsError, match="is no saved model"):
        model.save(path)
