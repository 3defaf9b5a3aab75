import pytest

from myowire.experiment.protocol import built_in_names, load_protocol

MVC = '{kind = "mvc", seconds = 1}'


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "no [[step]]"),
        ("step = [", "TOML"),
        ("steps = []", "no key 'steps'"),
        ('step = [{kind = "nap"}]', "step 1 needs a kind"),
        ('step = [{kind = "rest"}]', "needs seconds"),
        ('step = [{kind = "rest", secnds = 1}]', "'secnds'"),
        ('step = [{kind = "rest", seconds = -1}]', "from 0.1 to 7200"),
        ('step = [{kind = "rest", seconds = nan}]', "from 0.1 to 7200"),
        ('step = [{kind = "rest", seconds = true}]', "must be a number"),
        ('step = [{kind = "hold", target = 40}]', "an mvc step must come before"),
        (f'step = [{MVC}, {{kind = "hold", target = 400}}]', "step 2 has target = 400"),
        (f'step = [{MVC}, {{kind = "hold", target = 4}}]', "could never reach"),
        ('step = [{kind = "repetitions", count = 5}]', "needs a period"),
        ('step = [{kind = "question", text = "a", min = 2, max = 1}]', "min above"),
        ('step = [{kind = "mvc", seconds = 1, times = 400, rest = 1}]', "more than 500"),
        ('step = [{kind = "rest", seconds = 1, condition = "a\\u001b"}]', "a line of 1 to 200"),
        (
            'step = [{kind = "rest", seconds = 1, condition = "40 %"},'
            '{kind = "rest", seconds = 1, condition = "40%"}]',
            "Use one",
        ),
    ],
)
def test_a_faulty_protocol_is_refused_before_anything_is_made(cli, tmp_path, text, named):
    (tmp_path / "p.toml").write_text(text)
    outcome = cli("run", tmp_path / "p.toml", "emu:", "--subject", "S1", "-o", tmp_path / "out")
    assert outcome.code == 2
    assert named in " ".join(outcome.err.split())
    assert not (tmp_path / "out").exists()


def test_each_paper_has_a_protocol_with_a_trial():
    assert built_in_names() == ["bispectral", "complexity", "network", "nmi", "topomap"]
    for name in built_in_names():
        assert any(step.condition for step in load_protocol(name).steps)


def test_shuffling_moves_only_the_trials_and_follows_the_seed():
    protocol = load_protocol("topomap")
    orders = [[step.condition for step in protocol.in_order(seed)] for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]
    assert sorted(orders[0]) == sorted(step.condition for step in protocol.steps)
    assert [step.kind for step in protocol.in_order(1)] == [step.kind for step in protocol.steps]
