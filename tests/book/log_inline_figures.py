"""A kernel runs this as it starts, to check the figures that a cell shows by itself.

Figures that go through a page's blocks check themselves when `ONCOTREND_LABEL_LOG` is set.
"""


def _check_inline_figures():
    from IPython.core import pylabtools

    print_figure = pylabtools.print_figure

    def checked(figure, *args, **kwargs):
        from oncotrend.plots.overlaps import log_label_problems

        log_label_problems("inline", figure)
        return print_figure(figure, *args, **kwargs)

    pylabtools.print_figure = checked


_check_inline_figures()
