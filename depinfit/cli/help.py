"""The help of a command with many flags, grouped by purpose."""

from __future__ import annotations

import click

# By the name of the argument, with the usual ones first.
GROUPS = {
    "The usual options": "signal column pixel dt v m2 label by out json help",
    "Time and units": "time rate dw dx time_unit unit length_unit scale resample_step max_gap",
    "The film": "direction crop comoving whole_line dataset",
    "Other channels": "drive companions friction",
    "The part to analyse": "window flat trim sweeps exclude cycles branch cycle_start",
    "The instrument and its faults": "background correlated_noise hum vibration spikes clipping trend "
    "lowpass lowpass_order ringing highpass baseline gain",
    "The fit": "method tau response response_model fit_range noise max_w slip_test",
    "Avalanches": "threshold smoothing",
    "A file that is misread": "format encoding delimiter decimal skip_rows header_rows sheet dtype "
    "n_channels skip_bytes skip_bad",
    "Repeating, figures and clusters": "settings figures workers scheduler keep",
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {
            "help" if "--help" in param.opts else str(param.name).removeprefix("as_"): record
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx))
        }
        groups = {
            title: [left.pop(name) for name in names.split() if name in left]
            for title, names in GROUPS.items()
        }
        for title, records in {**groups, "Other options": list(left.values())}.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=26)
