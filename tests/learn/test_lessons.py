"""The calls that the lessons use, and the notebooks that students get."""

import re

import nbformat
import numpy as np
import pytest
from scipy import stats
from support import oncotrend

from oncotrend.book.students import LESSONS
from oncotrend.errors import InputError
from oncotrend.learn import STAN, CmdStanModel, from_cmdstanpy, write_stan

DATA = {"cases": 2, "exposure": 0.9, "a": 2, "b": 0.5}


def test_draws_follow_the_conjugate_posterior():
    fit = CmdStanModel(stan_file=STAN / "one_rate.stan").sample(data=DATA, iter_sampling=4000)
    rate = fit.stan_variable("rate")
    assert stats.kstest(rate[::10], stats.gamma(4, scale=1 / 1.4).cdf).pvalue > 0.01
    assert fit.method_variables()["divergent__"].shape == (4000, 4)
    np.testing.assert_array_equal(from_cmdstanpy(fit).posterior["rate"].values.ravel(), rate)
    assert "no divergence" in fit.diagnose()


def test_cmdstanpy_itself_takes_the_same_calls(cmdstan, tmp_path):
    import cmdstanpy

    from oncotrend.inference.stan.compiled import executable

    ours = CmdStanModel(stan_file=STAN / "one_rate.stan")
    theirs = cmdstanpy.CmdStanModel(exe_file=executable("one_rate", ours.code()))
    settings = {"chains": 2, "seed": 1, "iter_warmup": 300, "iter_sampling": 2000}
    settings |= {"adapt_delta": 0.9, "max_treedepth": 9, "metric": "dense_e"}
    first, second = (model.sample(data=DATA, **settings) for model in (ours, theirs))
    assert first.stan_variable("rate").mean() == pytest.approx(
        second.stan_variable("rate").mean(), rel=0.07
    )
    assert first.method_variables()["lp__"].shape == second.method_variables()["lp__"].shape


def test_a_students_mistake_is_named_with_its_line():
    with pytest.raises(InputError, match="line 2: Stan cannot compile"):
        CmdStanModel(stan_file=write_stan("parameters { real a; }\nmodel { a ~ nromal(0, 1); }"))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_a_lesson_shows_plain_code_and_has_its_parts(lesson):
    cells = nbformat.read(lesson.notebook, 4).cells
    code = [(set(c.metadata.get("tags", [])), c.source) for c in cells if c.cell_type == "code"]
    seen = "\n".join(source for tags, source in code if not tags & {"remove-input", "remove-cell"})
    assert not re.search(r"\b(page|style)\.|from oncotrend\.(?!learn )", seen)
    solutions = [source for tags, source in code if "hide-cell" in tags]
    assert len(solutions) >= 3 and "write_stan" in solutions[-1]
    assert cells[1].cell_type == "markdown"
    assert all(part in cells[-1].source for part in ("Remember", "Usual mistakes", "Read next"))


def test_students_get_no_solutions_and_keep_their_work(tmp_path):
    assert oncotrend("lessons", cwd=tmp_path).returncode == 0
    paths = sorted(tmp_path.iterdir())
    assert len(paths) == len(LESSONS)
    assert (paths[0].name, paths[-1].name) == ("01-posterior.ipynb", "12-project.ipynb")
    for path in paths:
        sources = [cell.source for cell in nbformat.read(path, 4).cells]
        assert sources.count("# Your answer") >= 3
        links = re.findall(r"\]\(([^)]+)\)", "\n".join(sources))
        assert all((tmp_path / link).exists() for link in links if link.endswith(".ipynb"))
    paths[0].write_text("my work")
    assert "left as it is" in oncotrend("lessons", tmp_path, "--solutions").stderr
    assert paths[0].read_text() == "my work"
