"""Do the intervals of neighbourhood size hold the truth, and is an unsound sample declined?

python -m tests.benchmarks.dispersal [STUDY ...] [--replicates 50] [--seed 0]

The method's constants were chosen on other seeds than the default one.
"""

import argparse
from functools import partial

import numpy as np
import polars as pl

import spagen_df as sg
from spagen_df.diagnosis.checks import Diagnosis
from spagen_df.estimators.dispersal.model import comparison_table, fit_model
from spagen_df.estimators.dispersal.obstacles import obstacle_to_a_size
from spagen_df.inputs.study import Selection, Study
from spagen_df.stats.dispersal.model import DispersalModel
from tests.benchmarks import populations as make
from tests.benchmarks import stands
from tests.benchmarks.harness import (
    hardware,
    in_new_process,
    print_table,
    race,
    replicated,
    seconds,
)
from tests.benchmarks.populations import LAYOUTS, MARKERS, MODELS

OLDER_ROUTES_IN = 3  # replicates: they take longer than the model, and their bias is plain
SAMPLES_PER_WORLD = 4


def fitted(study, margin, linear=False, with_checks=False):
    """The model's part of a fit alone, since the studies need thousands."""
    if with_checks:
        return fit_model(study, linear, margin, 0.95, 1, None)[:2]
    model = DispersalModel(study.data, study.groups, study.spaces, linear, margin, 0.95, 1)
    return model.sizes([None] * len(study.groups))


def model_size(sample, margin, with_checks=False, distances=None):
    study = Study(sample.frame, Selection(), spatial_distances=distances)
    size = fitted(study, margin, sample.habitat == "linear", with_checks)[1]
    limits = {"low": size.low, "high": size.high}
    return {"status": size.status, "size": size.size, "near": size.near_scale, **limits}


def both_ways(sample, **labels):
    return [
        {**labels, "route": route, "true": sample.size, **model_size(sample, margin)}
        for route, margin in (("given", sample.margin), ("unknown", None))
    ]


def older_routes(sample, density=1, **labels):
    est = sg.DispersalEstimator(
        density=density, habitat_margin=np.inf, n_permutations=0, per_locus=False, n_jobs=1
    )
    row = est.fit(sample.frame).summary_.row(0, named=True)
    return [
        {**labels, "route": name, "true": sample.size, "status": "ok" if row[name] else "declined"}
        | {"size": row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]}
        for name in ("nb_sp", "nb_moran")
    ]


def cell(runs, route, width=True):
    """The median over the truth, the coverage, and the median ratio of the limits."""
    runs = runs.filter(pl.col("status") != "declined", route=route)
    if runs.is_empty():
        return "none"
    covers = ((runs["low"] <= runs["true"]) & (runs["true"] <= runs["high"])).mean()
    text = f"{(runs['size'] / runs['true']).median():.2f}, {covers:.1%}"
    return text + f", {(runs['high'] / runs['low']).median():.2f}" * width


def coverage_row(name, runs):
    model = runs.filter(pl.col("route").is_in(["given", "unknown"]))
    declined = [
        (model.filter(route=r)["status"] == "declined").mean() for r in ("given", "unknown")
    ]
    return [
        name,
        model.height // 2,
        cell(runs, "given"),
        cell(runs, "unknown"),
        f"{declined[0]:.1%}, {declined[1]:.1%}",
    ]


HEADER = ["samples", "margin given", "margin unknown", "declined"]


def collected(function, count, *arguments):
    rows = [row for rows in replicated(function, count, *arguments) for row in rows]
    return pl.DataFrame(rows, infer_schema_length=None)


def models_replicate(seed, model, replicate):
    rows = []
    for k, (markers, options) in enumerate(MARKERS.items()):
        rng = np.random.default_rng([seed, 1, list(MODELS).index(model), k, replicate])
        whole = make.population(rng, **MODELS[model], **options)
        for layout in LAYOUTS:
            sample, labels = (
                make.sampled(whole, layout, rng),
                {"markers": markers, "layout": layout},
            )
            rows += both_ways(sample, **labels)
            rows += older_routes(sample, **labels) if replicate < OLDER_ROUTES_IN else []
    return rows


def models(seed, count):
    results = []

    def row(name, runs):
        return [*coverage_row(name, runs), *(cell(runs, r, False) for r in ("nb_sp", "nb_moran"))]

    def rows():
        for model in MODELS:
            results.append(collected(models_replicate, count, seed, model))
            yield row(f"{model} ({results[-1]['true'][0]:.3g})", results[-1])
        runs = pl.concat(results)
        for column in ("layout", "markers"):
            for (name,), part in runs.group_by(column, maintain_order=True):
                yield row(name, part)
        yield row("all", runs)

    print_table("Models", ["dispersal (true size)", *HEADER, "`nb_sp`", "`nb_moran`"], rows())


def lattice_sample(rng, replicate, layout=None, n=make.N, missing=0.0, **options):
    """The models, layouts and kinds of marker take turns, unless they are given."""
    dispersal = (
        {}
        if options.keys() & {"seed_sd", "seed_neighborhood"}
        else list(MODELS.values())[replicate // 2 % 8]
    )
    markers = MARKERS["12 loci"] if "ploidy" in options else list(MARKERS.values())[replicate % 2]
    whole = make.population(rng, **dispersal | markers | options)
    sample = make.sampled(whole, layout or LAYOUTS[replicate % 3], rng, n)
    return make.with_missing_calls(sample, missing, rng) if missing else sample


OTHER_CASES = {
    "sampled to its edges": partial(lattice_sample, layout="everywhere"),
    "a whole stand of 24 x 24": partial(lattice_sample, layout="everywhere", side=24, seed_sd=1.5),
    "a tenth of the calls missing": partial(lattice_sample, missing=0.1),
    "haploids": partial(lattice_sample, ploidy=1),
    "tetraploids": partial(lattice_sample, ploidy=4),
    "a line of 1,000, SD 5": partial(lattice_sample, side=1000, habitat="linear", seed_sd=5),
    "linked SNPs from msprime, three to a deme": lambda rng, _: make.stepping_stone(rng),
    "Student's kernel, SD 2": partial(lattice_sample, seed_sd=2, kernel="student"),
    "one offspring a mother": partial(lattice_sample, seed_neighborhood=1, pollen_neighborhood=49),
    "a mutation rate of 1%": partial(lattice_sample, seed_sd=2, ploidy=2, mutation_rate=0.01),
    "120 individuals": partial(lattice_sample, n=120),
    "1,500 individuals, in spatial blocks": partial(lattice_sample, n=1500),
}


def case_replicate(seed, case, replicate):
    rng = np.random.default_rng([seed, 2, list(OTHER_CASES).index(case), replicate])
    return both_ways(OTHER_CASES[case](rng, replicate))


def cases(seed, count):
    rows = (coverage_row(c, collected(case_replicate, count, seed, c)) for c in OTHER_CASES)
    print_table("Other cases", ["case", *HEADER], rows)


def continuous_replicate(seed, name, replicate):
    rows, rng = [], np.random.default_rng([seed, 7, list(stands.WORLDS).index(name), replicate])
    for markers in stands.MARKERS:
        whole = stands.world(name, markers, rng)
        designs = [(design, own[1]) for design, own in stands.DESIGNS.items() if own[0] == name]
        for design, layout in designs * SAMPLES_PER_WORLD:
            sample = stands.sampled(whole, layout, rng)
            labels = {"design": design, "markers": markers, "true": sample.size}
            routes = stands.along_habitat(sample, whole) if design == stands.WITH_ROUTES else None
            rows.append(
                labels | {"route": "model"} | model_size(sample, sample.margin, True, routes)
            )
            rows += older_routes(sample, None, **labels)[:1] if routes is None else []
    return rows


def continuous(seed, count):
    def row(design, runs):
        model = runs.filter(route="model")
        cells = [cell(model.filter(markers=markers), "model") for markers in stands.MARKERS]
        scales = model["near"].drop_nans()
        scale = "" if scales.is_empty() else f"{scales.median():.2f}"
        declined = f"{(model['status'] == 'declined').mean():.0%}"
        near = f"{len(scales) / model.height:.0%}, {scale}".rstrip(", ")
        return [design, *cells, declined, near, cell(runs, "nb_sp", False)]

    def rows():
        for name in stands.WORLDS:
            runs = collected(continuous_replicate, max(count // 2, 1), seed, name)
            for (design,), part in runs.group_by("design", maintain_order=True):
                yield row(design, part)

    header = ["sample", *stands.MARKERS, "declined", "`sigma_near`", "`nb_sp`"]
    print_table("Continuous space", header, rows())


def is_stopped(seed, name, replicate):
    rng = np.random.default_rng([seed, 6, replicate])
    options = (
        {"seed_neighborhood": 25} if MODELS.get(name) == {} else {}
    )  # or the models take turns
    sample = lattice_sample(rng, replicate, **MODELS.get(name, {"ploidy": 1}) | options)
    (group,) = Diagnosis.of_each_group(Study(sample.frame, Selection()))
    return obstacle_to_a_size(group, linear=False) is not None


def checks(seed, count):
    rows = (
        [name, f"{np.mean(replicated(is_stopped, count, seed, name)):.0%}"]
        for name in (*MODELS, "haploids")
    )
    print_table("Sound samples that the checks decline", ["dispersal", "share"], rows)


def limit_replicate(seed, sd, replicate):
    rng = np.random.default_rng([seed, 3, sd, replicate])
    options = {"seed_sd": sd} if sd else {"generations": 0}
    sample = lattice_sample(rng, replicate, n=120, **options)
    return [{"true": sample.size if sd else np.inf, **model_size(sample, None)}]


def limits(seed, count):
    def row(sd):
        runs = collected(limit_replicate, 2 * count, seed, sd)
        shares = [
            (runs["status"] == status).mean() for status in ("ok", "no_structure", "declined")
        ]
        limited = runs.filter(status="no_structure")
        holds = f"{(limited['low'] <= limited['true']).mean():.0%}" if sd and len(limited) else ""
        name = f"normal, SD {sd} ({runs['true'][0]:.0f})" if sd else "no structure"
        return [
            name,
            *(f"{share:.0%}" for share in shares),
            f"{limited['low'].median() or 0:.0f}",
            holds,
        ]

    header = [
        "dispersal (true size)",
        "ok",
        "no_structure",
        "declined",
        "median lower limit",
        "it holds",
    ]
    print_table("Weak structure, in 120 individuals", header, map(row, (0, 4, 8)))


# The SD of dispersal in each group; one SD for two sexes of one population.
COMPARISONS = {
    "two populations, SD 1.5": (1.5, 1.5),
    "two sexes of one population": (1.5,),
    "SD 1.5 against 2 (power; ratio 1.75)": (2, 1.5),
    "SD 1 against 2 (power; ratio 3.8)": (2, 1),
}


def comparison_replicate(seed, name, replicate):
    rng = np.random.default_rng([seed, 4, list(COMPARISONS).index(name), replicate])
    sds = COMPARISONS[name]
    samples = [lattice_sample(rng, replicate, n=300 // len(sds), seed_sd=sd, side=60) for sd in sds]
    frame = pl.concat(
        sample.frame.drop("id").with_columns(pl.col("x") + 200 * k, pop=k)
        for k, sample in enumerate(samples)
    )
    if len(sds) == 1:
        frame = frame.with_columns(pop=rng.integers(2, size=frame.height))
    rows, study, true = [], Study(frame, Selection(by="pop")), samples[0].size
    for route, margin in (("given", np.mean([s.margin for s in samples])), ("unknown", None)):
        sizes, pooled = fitted(study, margin)
        ratio = comparison_table(study, sizes, 0.95).row(0, named=True)
        covers = (
            ratio["ratio"] and ratio["ratio_low"] <= true / samples[-1].size <= ratio["ratio_high"]
        )
        holds = bool(pooled.low <= true <= pooled.high)
        rows.append({"route": route, "p": ratio["p_value"], "covers": covers, "pooled": holds})
    return rows


def groups(seed, count):
    def row(name):
        runs, cells = collected(comparison_replicate, 2 * count, seed, name), [name]
        for route in ("given", "unknown"):
            part = runs.filter(route=route)
            cells += [f"{(part['p'] <= 0.05).mean():.0%}", f"{part['covers'].mean():.0%}"]
        alike = len(set(COMPARISONS[name])) == 1
        return [*cells, f"{runs['pooled'].mean():.0%}" * alike, f"{runs['p'].is_null().mean():.0%}"]

    header = [
        "groups of 150",
        "margin given: rejects",
        "ratio covers",
        "unknown: rejects",
        "ratio covers",
    ]
    print_table(
        "Comparing groups", [*header, "pooled size covers", "not compared"], map(row, COMPARISONS)
    )


def diverged_replicate(seed, gap, fst, replicate):
    rng = np.random.default_rng([seed, 5, round(100 * (gap + 1)), round(100 * fst), replicate])
    markers = [MARKERS["12 loci"], {"n_loci": 200, "n_alleles": 2}][replicate % 2]
    dispersal = [{"seed_sd": 2}, {}, {"seed_sd": 1}][replicate % 3]
    frame = make.diverged(rng, gap, fst, LAYOUTS[replicate // 6 % 2], **markers, **dispersal)
    return [model_size(make.Sample(frame, np.nan, np.nan), None, with_checks=True)]


def diverged(seed, count):
    gaps = {
        "on the same ground": -1,
        "side by side": 0,
        "half a width apart": 0.5,
        "three widths apart": 3,
    }

    def share(gap, fst):
        statuses = collected(diverged_replicate, count, seed, gap, fst)["status"]
        return f"{(statuses == 'declined').mean():.0%}"

    rows = ([name, *(share(gap, fst) for fst in (0.02, 0.05, 0.1))] for name, gap in gaps.items())
    print_table(
        "Two populations taken as one: declined", ["they lie", "FST 0.02", "0.05", "0.1"], rows
    )


def large_fit(side):
    frame, truth = sg.simulate.lattice(
        side, n_loci=20, n_alleles=10, missing_rate=0.02, random_state=0, return_truth=True
    )
    est = sg.DispersalEstimator(bins=[1.5, 2.5, 4], habitat_margin=0.5, n_permutations=99)
    est.fit(frame.head(400))  # loads and compiles
    time = seconds(lambda: est.fit(frame))
    return time, est.summary_.select("^nb_model.*$").row(0), truth["nb"]


def speed(seed, count):
    def against_correlogram(name, **markers):
        frame = sg.simulate.lattice(
            60, generations=100, n_samples=1000, random_state=seed, **markers
        )
        fits = [
            partial(est.fit, frame) for est in (sg.DispersalEstimator(), sg.CorrelogramEstimator())
        ]
        ours, theirs = race(*fits)
        return [name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"]

    def large(side):
        (time, sizes, true), peak = in_new_process(large_fit, side)
        return [
            f"{side**2:,}",
            f"{time:.0f}",
            f"{peak:.2f}",
            "{:.1f} ({:.1f} to {:.1f})".format(*sizes),
            f"{true:.1f}",
        ]

    print(hardware())
    markers = {
        "20 loci": {"n_loci": 20, "n_alleles": 10},
        "2,000 SNPs": {"n_loci": 2000, "n_alleles": 2},
    }
    rows = (against_correlogram(name, **options) for name, options in markers.items())
    print_table(
        "1,000 individuals", ["markers", "dispersal (s)", "tested correlogram (s)", "ratio"], rows
    )
    print_table(
        "Whole lattices", ["individuals", "s", "peak GB", "size", "true"], map(large, (100, 317))
    )


STUDIES = {
    study.__name__: study
    for study in (continuous, models, cases, checks, limits, groups, diverged, speed)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    chosen = parser.parse_args()
    for name in chosen.studies:
        STUDIES[name](chosen.seed, chosen.replicates)
