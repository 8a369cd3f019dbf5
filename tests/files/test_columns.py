"""Whole arrays of lines, beside Python's own formatting and reading of each."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from openmm_galaforces.files import columns, labels


def text_of(count, *parts):
    return b"".join(columns.lines(count, lambda some: [part(some) for part in parts])).decode()


@given(st.lists(st.integers(-9_999_000, 99_999_000), min_size=1, max_size=20))
def test_numbers_are_written_as_printf_writes_them(drawn):
    values = (np.array(drawn) + 0.3) / 10_000  # never halfway between two last digits
    found = text_of(len(values), lambda some: columns.numbers(values[some], 8, 3))
    assert found == "".join(f"{each:8.3f}\n" for each in values)


def test_more_lines_than_are_made_at_once():
    numbers = np.arange(120_000)
    found = text_of(
        len(numbers),
        lambda some: columns.numbers(numbers[some] % 100_000, 5),
        lambda _: "|",
        lambda some: columns.words(["W", "PO4"], numbers[some] % 2),
        lambda some: columns.to_the_left(numbers[some], 6, "S"),
    )
    assert found == "".join(f"{i % 100_000:5d}|{['W', 'PO4'][i % 2]}S{i:<5d}\n" for i in numbers)


@given(st.lists(st.from_regex(r"[ 0-9+-]{4}[.e][ 0-9]{3}", fullmatch=True), min_size=1, max_size=3))
def test_a_column_is_read_as_float_reads_it_or_not_at_all(fields):
    found = columns.read_numbers(columns.words(fields, np.arange(len(fields))))
    assert found is None or found.tolist() == list(map(float, fields))


def test_a_column_that_printf_wrote_is_read():
    fields = [f"{each:8.3f}" for each in np.random.default_rng(0).normal(0, 100, 1000)]
    found = columns.read_numbers(columns.words(fields, np.arange(1000)))
    assert found.tolist() == list(map(float, fields))


@given(st.lists(st.integers(-1, 4), max_size=12))
def test_a_residue_is_numbered_unlike_the_one_before(given):
    expected = [0]
    for number in given:
        expected.append(expected[-1] + 1 if number in (-1, expected[-1]) else number)
    assert labels.unlike_neighbours(np.array(given, dtype=int)).tolist() == expected[1:]
