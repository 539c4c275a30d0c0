from verify.proof.all_sizes import finite_sets


def test_a_false_fact_fails_its_check(monkeypatch):
    assert all(finite_sets.check_facts().values())
    monkeypatch.setattr(finite_sets, "subset", lambda a, b: a.size <= b.size)
    monkeypatch.setattr(finite_sets, "falls", lambda old, new: new.value <= old.value)
    assert list(finite_sets.check_facts().values()) == [True, False, True, True, False]
