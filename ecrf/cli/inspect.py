"""`ecrf inspect`: show how each layer would be read, and draft a profile for unknown ones."""

from pathlib import Path
from typing import Any

import click

from ecrf.cli.common.loading import require_data
from ecrf.cli.common.options import DATA_HELP, PATH, build_config, data_options, json_option
from ecrf.cli.common.output import print_json
from ecrf.cli.inspect_output import print_survey, survey_as_json
from ecrf.model.problems import InputError
from ecrf.platform.terminal import quote_command
from ecrf.quality.inspection.survey import survey_data


@click.command(epilog=DATA_HELP)
@data_options
@click.option(
    "--output", type=PATH, metavar="FILE", help="Write the drafted profile to this new file."
)
@json_option
def inspect(output: Path | None, as_json: bool, **data_arguments: Any) -> int:
    """Show how DATA is read, and draft a profile if needed.

    A profile says what the layers and fields hold. One is drafted, from the fields' names and
    values, for the layers that are not recognized. Exits with 1 if no layer has a usable feature,
    or if a file cannot be read.
    """
    config = build_config(**data_arguments)
    require_data(config)
    if output and output.exists():
        raise InputError(f"{output} already exists, and may hold your edits")
    if output and not output.parent.is_dir():
        raise InputError(f"{output} cannot be written: there is no folder {output.parent}")

    survey = survey_data(config.data)
    is_drafted = bool(output) or any(each.section for each in survey.layers)
    if output:
        output.write_text(survey.draft, encoding="utf-8")

    if as_json:
        print_json(survey_as_json(survey, survey.draft if is_drafted else None))
    else:
        print_survey(survey)
        if output:
            usage = quote_command(["--profile", str(output)])
            click.echo(f"\nA draft profile is in {output}. Check it, then use it with {usage}")
        elif is_drafted:
            click.echo(f"\nA draft profile follows; --output FILE saves it.\n\n{survey.draft}")
    if not survey.has_usable_feature:
        click.echo("No layer has a usable feature.", err=True)
    return 1 if survey.errors or not survey.has_usable_feature else 0
