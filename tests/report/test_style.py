"""Figures: their ticks, their fonts, and the user's own style."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpcore import InputError
from slpcore.report import fonts, style
from slpcore.report.document import latex_text
from slpcore.study.appearance import inches, read_style


@settings(max_examples=25)
@given(st.floats(-6, 9), st.floats(0, 8), st.sampled_from("xy"))
def test_ticks_enclose_the_data(start, decades, which):
    values = [10**start, 10 ** (start + decades)]
    with style.style():
        _, axes = style.new_figure()
        axes.plot(values, values)
        style.log_axis(axes, which)
    ticks = getattr(axes, f"get_{which}ticks")()
    low, high = getattr(axes, f"get_{which}lim")()
    assert low < ticks[0] <= 1.001 * values[0] and 0.999 * values[1] <= ticks[-1] < high
    assert len(set(map(style.plain, ticks))) == len(ticks) >= 2


def test_given_ticks_keep_both_ends():
    levels = [2**k for k in range(11)]
    with style.style():
        _, axes = style.new_figure()
        axes.plot(levels, levels)
        style.log_axis(axes, "x", levels)
    assert {1, 1024} < set(axes.get_xticks()) <= set(levels)


def test_a_name_is_never_drawn_as_boxes(monkeypatch, recwarn):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    name = "Ωμέγα 北京"
    with style.style({"font.family": ["cmr10"], "axes.formatter.use_mathtext": True}, names=name):
        figure, axes = style.new_figure()
        axes.set_title(label := style.shorten(name))
        style.render(figure, "pdf")
        assert label == "Ωμέγα BeiJing" and style.lacks_fonts()
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_an_installed_font_is_found_for_letters_that_ours_lacks(monkeypatch):
    path = fonts.font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", lambda: ["absent.ttf", path])
    assert fonts.cover("a\N{HIRAGANA LETTER NO}北") == (["STIXGeneral"], {"北"})


def test_latex_gets_greek_letters_and_a_choice_for_others():
    assert latex_text("λ") == r"\ensuremath{\lambda}"
    assert latex_text("北") == r"\ifdefined\Umathchar{北}\else{Bei}\fi{}"


def test_the_users_style_and_width_reach_every_figure(tmp_path):
    path = tmp_path / "mine.mplstyle"
    text = "font.size: 10  # points\naxes.prop_cycle: cycler(color=['k', 'r'])\ntext.usetex: True"
    path.write_text(text, encoding="utf-16")
    with style.style(read_style(str(path)), inches("88mm")):
        wide, axes = style.new_figure(2, style.PAGE)
        several, panels = style.panels(3)
        assert axes.set_title("a_b $").get_fontsize() == 10 and style.series(1)["color"] == "r"
        assert b'width="249.4' in style.render(wide, "svg")
    assert several.get_figwidth() == pytest.approx(88 / 25.4)
    assert np.ptp([axes.get_position().x0 for axes in panels]) == 0  # one above the other
    assert read_style("ggplot")["axes.grid"] is True


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("font.sise: 9", "line 2: unknown key font.sise: did you mean font.size"),
        ("font.size: big", "line 2: .*big"),
        ("font.size 9", "line 2: expected `key: value`"),
        ("grid.color: #dddddd", "line 2: .*# starts a comment"),
    ],
)
def test_a_mistake_in_a_style_is_named(tmp_path, line, message):
    (tmp_path / "mine.mplstyle").write_text(f"# for the journal\n{line}\n")
    with pytest.raises(InputError, match=message):
        read_style(str(tmp_path / "mine.mplstyle"))
