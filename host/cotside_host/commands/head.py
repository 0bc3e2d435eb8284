"""``cotside head``: the flags for building, showing and exchanging head models."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from cotside_edge.commands.shared import ElectrodeUnit

head = typer.Typer(help="Build, inspect and exchange newborn head models.", no_args_is_help=True)

HeadFile = Annotated[Path, typer.Argument(help="A head model, as head build wrote it.")]
HeadOut = Annotated[Path, Option(metavar="FILE", help="The head model to write.")]
IsTemplate = Annotated[
    bool, Option("--template", help="The positions are only a layout: fit them to the head.")
]
Fiducial = Annotated[str | None, Option(metavar="X,Y,Z", help="In mm, in the files' coordinates.")]


@head.command()
def build(
    out: HeadOut,
    shape: Annotated[
        Literal["sphere", "newborn", "surfaces", "volume"] | None,
        Option(help="[default: sphere, or what --scalp or --volume implies]"),
    ] = None,
    solver: Annotated[
        Literal["series", "bem", "fem"] | None,
        Option(help="[default: series for a sphere, fem for a volume, else bem]"),
    ] = None,
    electrodes: Annotated[
        str,
        Option(
            help="A file of positions or a recording; a net such as GSN-HydroCel-128; 10-20, "
            "10-10, 10-5, 64 or linear; or C3,C4,..."
        ),
    ] = "10-20",
    electrode_unit: ElectrodeUnit = None,
    template: IsTemplate = False,
    circumference_cm: Annotated[
        float | None, Option(help="[default: from the electrode table, else 35.8]")
    ] = None,
    depth_mm: Annotated[
        float | None, Option(help="Of the sources, below the scalp.  [default: 10 at term]")
    ] = None,
    sources: Annotated[int, Option(min=20, max=50_000, help="About how many.")] = 6000,
    fit: Annotated[
        Path | None, Option(help="Take the skull and the depth from cotside spatial's fit.json.")
    ] = None,
    sigma_brain: Annotated[float, Option(help="Conductivity in S/m.")] = 0.33,
    sigma_csf: Annotated[float, Option(help="Conductivity in S/m.")] = 1.79,
    sigma_skull: Annotated[float | None, Option(help="In S/m.  [default: 0.1]")] = None,
    sigma_scalp: Annotated[float, Option(help="Conductivity in S/m.")] = 0.33,
    sigma_fontanelle: Annotated[float | None, Option(help="In S/m.  [default: scalp's]")] = None,
    scalp: Annotated[
        Path | None, Option(help="A closed surface: FreeSurfer, GIFTI, STL, PLY or Brainstorm.")
    ] = None,
    outer_skull: Annotated[Path | None, Option(help="[default: offset from the scalp]")] = None,
    inner_skull: Annotated[Path | None, Option(help="[default: offset from the scalp]")] = None,
    brain: Annotated[Path | None, Option(help="The brain's envelope; it adds a CSF layer.")] = None,
    cortex: Annotated[
        list[Path] | None, Option(help="The surface of the sources; repeat for two hemispheres.")
    ] = None,
    atlas: Annotated[list[Path] | None, Option(help="Region names for each --cortex.")] = None,
    volume: Annotated[Path | None, Option(help="A labelled NIfTI volume.")] = None,
    labels: Annotated[
        str | None, Option(help="[default: scalp=1,skull=2,csf=3,brain=4,fontanelle=5]")
    ] = None,
    axes: Annotated[
        Literal["ras", "als"] | None,
        Option(help="x right (ras) or x to the nose (als).  [default: als for MAT, else ras]"),
    ] = None,
    nasion: Fiducial = None,
    lpa: Fiducial = None,
    rpa: Fiducial = None,
    vertices: Annotated[int | None, Option(help="Of each BEM shell.  [default: 800]")] = None,
    element_mm: Annotated[float | None, Option(help="The FEM cubes' edge.  [default: 2]")] = None,
    fontanelle_mm: Annotated[
        float | None, Option(help="Open an anterior fontanelle this wide (FEM).")
    ] = None,
) -> None:
    """Compute a head model and its lookup, for cotside localize --head."""
    from cotside_edge.electrodes.head_model import check_replaceable
    from cotside_host.head.building import build_head

    check_replaceable(out)
    model = build_head(
        shape=shape,
        electrodes=electrodes,
        electrode_unit=electrode_unit,
        template=template,
        solver=solver,
        circumference_cm=circumference_cm,
        depth_mm=depth_mm,
        sources=sources,
        fit=fit,
        sigma_brain=sigma_brain,
        sigma_csf=sigma_csf,
        sigma_skull=sigma_skull,
        sigma_scalp=sigma_scalp,
        sigma_fontanelle=sigma_fontanelle,
        scalp=scalp,
        outer_skull=outer_skull,
        inner_skull=inner_skull,
        brain=brain,
        cortex=cortex,
        atlas=atlas,
        volume=volume,
        labels=labels,
        axes=axes,
        nasion=nasion,
        lpa=lpa,
        rpa=rpa,
        vertices=vertices,
        element_mm=element_mm,
        fontanelle_mm=fontanelle_mm,
    )
    model.save(out)
    print(f"Wrote {out}\n{model}")


@head.command()
def info(
    model: HeadFile,
    plot: Annotated[Path | None, Option(metavar="PICTURE", help="Draw it, as PNG or SVG.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON for scripts.")] = False,
) -> None:
    """Show how a head model was made, and draw it."""
    from cotside_edge.electrodes.head_model import load_head, summarise_head

    loaded = load_head(model)
    if plot is not None:
        from cotside_host.plotting import save

        save(loaded.plot(), plot)
    print(json.dumps(summarise_head(loaded), indent=2) if as_json else loaded)


@head.command()
def cap(
    electrodes: Annotated[
        Path, typer.Argument(help="A file of positions, or a net such as GSN-HydroCel-128.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A new table to write, such as electrodes.tsv.")
    ] = None,
    electrode_unit: ElectrodeUnit = None,
    template: IsTemplate = False,
) -> None:
    """Check a cap's positions, and write them as a plain table in the head frame."""
    from cotside_edge.electrodes.caps import describe_cap, write_cap
    from cotside_host.head.electrode_files import read_cap

    checked = read_cap(electrodes, table_unit=electrode_unit)
    checked = checked.as_template() if template else checked
    if out is not None:
        print("Wrote", " and ".join(map(str, write_cap(out, checked))))
    print(describe_cap(checked))


@head.command("export")
def export_forward(
    model: HeadFile, out: Annotated[Path, Option(help="A name that ends in -fwd.fif.")]
) -> None:
    """Write a head model as an MNE forward solution."""
    from cotside_edge.electrodes.head_model import load_head
    from cotside_host.head.forward import write_forward

    write_forward(out, load_head(model))
    print(f"Wrote {out}")


@head.command("import")
def import_forward(
    forward: Annotated[Path, typer.Argument(help="An MNE forward solution.")], out: HeadOut
) -> None:
    """Make a head model and its lookup from an MNE forward solution."""
    from cotside_host.head.building import with_lookup
    from cotside_host.head.forward import read_forward

    model = with_lookup(read_forward(forward))
    model.save(out)
    print(f"Wrote {out}\n{model}")
