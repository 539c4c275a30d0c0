from enumerate.sequences import count_sequences, sequences


def test_sequences_keep_the_stages_in_turn():
    order = (("a", "b"), ("d",), ("e", "f"))
    assert sorted(map("".join, sequences(order))) == ["abdef", "abdfe", "badef", "badfe"]
    assert count_sequences(order) == 4
