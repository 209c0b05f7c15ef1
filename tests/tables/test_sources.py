"""Made-up numbers in the layouts and file formats of the agencies."""

import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from made_up import YEARS, as_gbd, assert_reads_as, cells, counts, people, read, summed
from support import oncotrend

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading import Options, Reader, read_table, sources
from oncotrend.tables.reading.formats import sheet

PLAIN, ALL_AGES = cells(), cells(range(0, 90, 5), rate=1e-3)
MEN = cells(seed=2)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()


def test_gbd_in_a_zip_and_in_parts(save):
    rows = as_gbd(PLAIN).sample(frac=1, random_state=1)
    parts = {"a-1.csv": rows[:37].to_csv(index=False), "a-2.csv": rows[35:].to_csv(index=False)}
    assert_reads_as(PLAIN, save(zipped(parts | {"citation.txt": "IHME, 2024"}), "gbd.zip"))
    assert_reads_as(PLAIN, [save(text, name) for name, text in parts.items()], says="taken once")
    faulty = save(rows[37:].assign(val="many"), "a-2.csv")
    with pytest.raises(InputError, match=r"a-2\.csv, row \d"):
        read([save(parts["a-1.csv"], "a-1.csv"), faulty])


def infants(rows, labels):
    """The group of 0-4 in equal parts."""
    young = rows.loc[0].assign(
        **{c: rows.loc[0, c] / len(labels) for c in ("deaths", "population")}
    )
    return pd.concat([*(young.assign(age=label) for label in labels), rows.loc[5:]])


def test_gbd_with_every_age_ticked(save):
    labels = ["0-6 days", "7-27 days", "1-5 months", "6-11 months", "12-23 months", "2-4 years"]
    broad = {
        "15-49 years": (15, 45),
        "<5 years": (0, 0),
        "70+ years": (70, 85),
        "All ages": (0, 85),
    }
    sums = [summed(ALL_AGES.loc[a:b].assign(age=label)) for label, (a, b) in broad.items()]
    assert_reads_as(ALL_AGES, save(as_gbd(pd.concat([infants(ALL_AGES, labels), *sums]))))


def test_gbd_ages_without_deaths(save):
    rows = ALL_AGES.assign(deaths=ALL_AGES["deaths"].where(ALL_AGES.index >= 15, 0))
    assert_reads_as(rows.loc[15:], save(as_gbd(rows)), says="rate of zero")
    with_another = pd.concat([as_gbd(rows), as_gbd(ALL_AGES, cause="All causes")])
    assert_reads_as(rows, save(with_another), select="cause=Leukemia")


def test_ihme_forecast_of_two_sexes_serves_deaths_of_both(save):
    future = cells(range(0, 90, 5), range(2020, 2030), size=1e5)
    parts = infants(future, ["Early Neonatal", "Late Neonatal", "Post Neonatal", "1 to 4"])
    forecast = pd.concat(
        pd.DataFrame({"age_group_name": parts["age"], "year_id": parts["year"]}).assign(
            location_name="Chad", sex=sex, scenario_name=name, val=k * parts["population"]
        )
        for sex in ("Male", "Female")
        for name, k in (("Reference", 1), ("SDG Met Need and Education", 0.9))
    )
    reading = Reader(save(as_gbd(ALL_AGES, sex="Both")), save(forecast, "ihme.csv")).read()
    assert reading.table.person_years[..., 5:].sum() == pytest.approx(
        2 * future["population"].sum()
    )
    assert "Reference" in " ".join(reading.notes)


def test_wpp_in_thousands_every_five_years(save):
    rows = cells(years=range(2015, 2031, 5))
    wpp = pd.concat(
        pd.DataFrame({"Time": rows["year"], "AgeGrp": rows["age"]}).assign(
            Location=name, ISO3_code=code, Variant=variant, PopMale=1.234, PopTotal=2.345,
            PopFemale=k * rows["population"] / 1000,
        )
        for name, code in (("Chad", "TCD"), ("Mali", "MLI"))
        for variant, k in (("Medium", 1), ("High", 2))
    )  # fmt: skip
    deaths = save(counts(PLAIN).assign(country="TCD", sex="F"))
    reading = Reader(deaths, save(wpp, "wpp.csv")).read()
    assert reading.table.periods[-1] == Band(2030, 2030)
    np.testing.assert_allclose(
        reading.table.past().person_years.values.ravel(), PLAIN["population"], atol=1
    )


def test_ci5plus(save):
    def wide(column, letter):
        rows = ALL_AGES.assign(age=letter + ALL_AGES["age"].str.replace("-", "_"))
        rows = rows.pivot(index="year", columns="age", values=column).rename_axis("YEAR")
        rows = rows.assign(TOTAL=rows.sum(axis=1), REGISTRY=7).reset_index()
        return pd.concat([rows.assign(SEX=2), rows.assign(SEX=1, **{f"{letter}0_4": 1})])

    files = save(wide("deaths", "N").assign(N_UNK=1, CANCER=3)), save(wide("population", "P"), "p")
    assert_reads_as(ALL_AGES, *files, says="unknown age: 5", select="sex=female")


def test_ci5_in_numbered_groups(save):
    rows = PLAIN.assign(age=PLAIN.index // 5 + 1, id_code=7, sex=2, cancer_code=3)
    rows = pd.concat([rows, rows.loc[40].assign(age=19, deaths=1, population=0)])
    path = save(rows.rename(columns={"deaths": "cases", "population": "py"}))
    assert assert_reads_as(PLAIN, path, says="unknown age")["age_from"].min() == 40


def test_seerstat_with_its_dictionary(save):
    years, ages = ["1969-2019", *map(str, YEARS)], list(PLAIN["age"].unique())
    rows = pd.concat([summed(PLAIN.assign(year=years[0])), PLAIN.astype({"year": str})])
    rows = rows.assign(year=rows["year"].map(years.index), age=rows["age"].map(ages.index))
    names = ["Year of diagnosis", "Age recode with <1 year olds", "Count", "Population"]
    lines = ["[Export Options]", "Field delimiter=tab", "[Variables]"]
    lines += [f"Var{k}Name={name}" for k, name in enumerate(names, start=1)]
    for name, labels in zip(names, (years, ages), strict=False):
        lines += [f"[Format={name}]", *(f'{k}="{label}"' for k, label in enumerate(labels))]
    data = save(
        rows[["year", "age", "deaths", "population"]].to_csv(sep="\t", header=False, index=False),
        "x.txt",
    )
    dictionary = save("\r\n".join(lines), "x.dic")
    for given in (data, dictionary, [data, dictionary]):
        assert_reads_as(PLAIN.query("year > 0"), given, years="2015-2019")


def test_the_nci_tools_workbook(tmp_path):
    rows = PLAIN.assign(year=[f"{5 * y - 8085}-{5 * y - 8081}" for y in PLAIN["year"]])
    wide = rows.rename(columns={"deaths": "Count"}).pivot(index="age", columns="year")
    wide.columns = [f"{year} {what}" for what, year in wide.columns]
    wide.to_excel(tmp_path / "nci.xlsx")
    assert assert_reads_as(PLAIN, tmp_path / "nci.xlsx")["year_to"].max() == 2014


def eurostat(rows, **labels):
    rows = pd.concat(
        [rows, summed(rows.assign(age="TOTAL")), summed(rows.loc[65:].assign(age="65+"))]
    )
    ages = rows["age"].str.replace(r"(\d+)\+", r"_GE\1", regex=True)
    return rows.assign(age=("Y" + ages).replace("YTOTAL", "TOTAL"), freq="A", unit="NR", **labels)


def test_eurostat_bulk_and_sdmx(save):
    rows = pd.concat([eurostat(PLAIN, sex="F", geo="SE"), eurostat(MEN, sex="M", geo="SE")])
    keys = ["freq", "unit", "sex", "age", "geo"]
    flagged = rows.assign(key=rows[keys].agg(",".join, axis=1), v=rows["deaths"].astype(str) + " p")
    bulk = flagged.pivot(index="key", columns="year", values="v").assign(**{"2020 ": ": "})
    bulk = bulk.rename_axis(",".join(keys) + "\\TIME_PERIOD").to_csv(sep="\t")
    sdmx = people(rows).rename(columns={"year": "TIME_PERIOD", "population": "OBS_VALUE"})
    files = save(gzip.compress(bulk.encode()), "d.tsv.gz"), save(sdmx.assign(DATAFLOW="ESTAT"), "p")
    assert_reads_as(MEN, *files, says="provisional", select="sex=M")
    with pytest.raises(InputError, match="unit is RT"):
        read(save(bulk.replace(",NR,", ",RT,")), files[1], select="sex=M")


def test_genesis(save):
    rows = cells(rate=3e-6)
    ages = [
        f"{a} Jahre und mehr" if a == 85 else f"{a} bis unter {a + 5} Jahre" for a in rows.index
    ]
    flat = pd.DataFrame(
        {"time": rows["year"], "value": rows["deaths"].astype(str).replace("0", "-")}
    )
    variables = [("GES", "Geschlecht", "weiblich"), ("ALT027", "Altersgruppen", ages)]
    for k, (code, name, labels) in enumerate(variables, start=1):
        parts = {"code": code, "label": name, "attribute_code": "X", "attribute_label": labels}
        flat = flat.assign(**{f"{k}_variable_{part}": v for part, v in parts.items()})
    path = save(flat.assign(value_unit="Anzahl").to_csv(sep=";", index=False))
    assert_reads_as(rows, path, save(people(rows), "p.csv"), select="sex=female")


def test_pc_axis(save):
    def quoted(labels):
        return ",".join(f'"{label}"' for label in labels)

    text = 'CHARSET="ANSI";\nCONTENTS="Döda";\nSTUB="kön","ålder";\nHEADING="år";\n'
    text += f'VALUES("kön")="män","kvinnor";\nVALUES("år")={quoted(YEARS)};\n'
    text += f'VALUES("ålder")={quoted(PLAIN["age"].unique() + " år")};\nDATA=\n'
    numbers = " ".join(map(str, [*MEN["deaths"], '".."', *PLAIN["deaths"].iloc[1:]]))
    files = save(f"{text}{numbers};".encode("cp1252"), "d.px"), save(people(PLAIN), "p.csv")
    assert_reads_as(PLAIN.iloc[1:], *files, says="missing", select="sex=female")
    with pytest.raises(InputError, match="cut short"):
        read(save(f"{text}{numbers[:50]}", "d.px"), files[1])


def test_wonder_provisional_and_partial_years(save):
    marks = {2018: "2018 (provisional)", 2019: "2019 (provisional and partial)"}
    rows = PLAIN.assign(**{"Notes": "", "Year Code": PLAIN["year"], "Crude Rate": "Unreliable"})
    path = save(rows.assign(year=rows["year"].replace(marks)).to_csv(sep="\t", index=False))
    assert_reads_as(PLAIN.query("year < 2019"), path, says="provisional years")


def test_hmd_with_a_change_of_territory(save):
    before = PLAIN.query("year == 2017").assign(year="2017-", population=90_000)
    rows = pd.concat([before, PLAIN.assign(year=PLAIN["year"].replace({2017: "2017+"}))])
    lines = [f"  {r.year}  {r.age:>8}  {r.population}  1.50  2.50" for r in rows.itertuples()]
    hmd = save(
        "Land, Population size\n\n  Year  Age  Female  Male  Total\n" + "\n".join(lines), "p"
    )
    assert_reads_as(PLAIN, save(counts(PLAIN)), hmd, says="territory", select="sex=Female")


WRITERS = {
    "csv.gz": lambda rows, path: rows.to_csv(path, index=False),
    "csv.xz": lambda rows, path: rows.to_csv(path, index=False),
    "parquet": lambda rows, path: rows.to_parquet(path),
    "dta": lambda rows, path: rows.astype({"age": "category"}).to_stata(path, write_index=False),
    "sav": lambda rows, path: pyreadstat.write_sav(rows.astype({"age": object}), str(path)),
    "rds": lambda rows, path: rdata.write_rds(path, rows.astype({"age": "category"})),
    "rda": lambda rows, path: rdata.write_rda(path, {"x": rows.astype({"age": "category"})}),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_binary_files_whole_and_damaged(tmp_path, ending):
    WRITERS[ending](PLAIN.reset_index(drop=True), path := tmp_path / f"deaths.{ending}")
    assert_reads_as(PLAIN, path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=f"deaths.{ending}") as refusal:
        read(path)
    assert "--encoding" not in str(refusal.value)


def test_the_limit_counts_unpacked_bytes(save, monkeypatch):
    text = PLAIN.to_csv(index=False) + "\n" * 10_000
    monkeypatch.setattr(sheet, "MAX_BYTES", 5000)
    for packed in (gzip.compress(text.encode()), zipped({"a.csv": text})):
        with pytest.raises(InputError, match="over the limit"):
            read(save(packed))


def test_a_long_file_reads_as_a_short_one_does(save):
    rows = pd.concat(cells(seed=k, area=f'"A", {k}') for k in range(60))
    lines = rows.to_csv(index=False).splitlines()
    lines[1500:1500] = ["", lines[0], "Second part"]
    assert_reads_as(rows, save("\n".join(lines)))
    lines[1700] = lines[1700].rpartition(",")[0] + ",12x"
    with pytest.raises(InputError, match="row 1701: population is '12x'"):
        read(save("\n".join(lines)))


def test_a_new_source_is_one_new_file(save, tmp_path, monkeypatch):
    save(
        "from dataclasses import replace\n"
        "from oncotrend.tables.reading.layouts.recognition import read_records\n"
        "def recognises(file): return 'atlantis' in file.headings\n"
        "def read(file): return replace(read_records(file.sheet, file.options), thousands=True)\n",
        "atlantis.py",
    )
    monkeypatch.setattr(sources, "__path__", [*sources.__path__, str(tmp_path)])
    monkeypatch.setattr(sources, "known", sources.known.__wrapped__)
    table = read_table(save(PLAIN.assign(atlantis="")))
    del sys.modules[f"{sources.__name__}.atlantis"]
    assert table.person_years.sum() == 1000 * PLAIN["population"].sum()


def test_the_command_line_takes_each_option_that_python_does(save):
    path = save(PLAIN.assign(age=PLAIN.index // 5 + 1, population=PLAIN["population"] / 1000))
    process = oncotrend(
        "tidy", path, "--age-labels", "groups", "--thousands", path, "--decimal", "."
    )
    assert_reads_as(PLAIN, save(process.stdout))
    with pytest.raises(InputError, match="--dash is zero or missing"):
        Options.of(dash="nil")
