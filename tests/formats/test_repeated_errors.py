"""One cause is one message."""

import pytest

import wdnkit
from samples import one_pipe


def errors_of(path):
    with pytest.raises(wdnkit.InputError) as raised:
        wdnkit.read(path)
    return str(raised.value).splitlines()


def street(junction, pipe, count):
    junctions = "\n".join(junction.format(number) for number in range(count))
    pipes = "\n".join(pipe.format(number) for number in range(count))
    return one_pipe(more=f"[JUNCTIONS]\n{junctions}\n[PIPES]\n{pipes}")


def test_a_missing_pattern_is_said_once_with_its_count(write):
    (message,) = errors_of(write(street("N{0} 0 1 day", "L{0} J N{0} 10 100 100", 1500)))
    assert '"day"' in message
    assert "There are 1,500 like this; others are N1 (line" in message


def test_two_missing_patterns_are_two_messages(write):
    model = street("N{0} 0 1 day\nM{0} 0 1 night", "L{0} J N{0} 10 100 100\nK{0} J M{0} 10 100 100", 20)
    assert [('"day"' in line, "are 20 like" in line) for line in errors_of(write(model))] == [
        (True, True),
        (False, True),
    ]


def test_a_few_slips_each_keep_their_line_but_a_flood_of_them_does_not_bury_another(write):
    assert len(errors_of(write(street("N{0} 0 1", "L{0} N{0} X{0} 10 100 100", 8)))) == 8
    flood = street("N{0} 0 1", "L{0} N{0} X{0} 10 100 100", 3000) + "\nLAST J N1 10 -5 100"
    first, last = errors_of(write(flood))
    assert ("There are 3,000 like this" in first, "LAST" in last) == (True, True)


def test_a_missing_node_is_one_cause_at_either_end_of_its_pipes(write):
    model = street("N{0} 0 1", "L{0} N{0} X 10 100 100\nK{0} X N{0} 10 100 100", 30)
    (message,) = errors_of(write(model))
    assert "There are 60 like this" in message


def test_the_examples_quote_the_other_values_at_fault(write):
    model = street("N{0} 0 1 day{0}\nM{0} 0 1 day{0}", "L{0} J N{0} 10 100 100\nK{0} J M{0} 10 100 100", 20)
    (message,) = errors_of(write(model))
    assert all(f'"day{number}"' in message for number in range(4))


def test_labels_without_digits_do_not_flood_or_bury_another_mistake(write):
    names = [f"{first}{second}x" for first in "ABCDEF" for second in "abcdef"]
    junctions = "\n".join(f"{name} 0 1" for name in names)
    pipes = "\n".join(f"To{name} {name} {name} 10 100 100" for name in names)
    first, last = errors_of(write(one_pipe(more=f"[JUNCTIONS]\n{junctions}\n[PIPES]\n{pipes}\nLAST J Aax 10 -5 100")))
    assert "There are 36 like this" in first
    assert "LAST" in last
