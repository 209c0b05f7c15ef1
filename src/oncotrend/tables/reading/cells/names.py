"""The usual names of columns and of the sexes, in the languages of Western Europe."""

import re
from collections.abc import Sequence
from functools import lru_cache

from oncotrend.tables.labels import area_key, folded
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate, scale_of, without_scale

_AGE = r"(age|edad|leeftijd)"
_PATTERNS = {
    "age_from": rf"{_AGE} ?(from|start|min|low(er)?|desde|debut|van)|(start|min) age",
    "age_to": rf"{_AGE} ?(to|end|max|high|upper|hasta|fin|tot)|(end|max) age",
    "year_from": r"(year|period) ?(from|start)|(start|first) year",
    "year_to": r"(year|period) ?(to|end)|(end|last) year",
    "age": (
        r"ages?( ?(groups?|gr?p|bands?|class|label|name|range|cat(egory)?|years|in years|mid\w*"
        r"|(at )?(death|diag(nosis)?|dx|incidence)))?( (name|code|id))?|age recode.*"
        r"|\w+ year age(s| groups)( code)?|((grupos?|tramos?) (quinquenal )?(de )?)?edad(es)?"
        r"|(classes?|groupes?|tranches?) (d )?ages?|leeftijd(sgroep|sklasse|scategorie)?(en)?"
        r"|alter(s(gruppen?|jahre|klassen?))?|alder(sgruppe)?|ika|(classe di )?eta|idade"
        r"|grupo etario|age at time of death|年齢(階級)?|年龄组?"
    ),
    "period": (
        r"(calendar |death |diag(nosis)? |dx |incidence )?(years?|periods?)"
        r"( (of )?(death|diag(nosis)?|dx|incidence|registration|code|id))?|yr|time( period)?"
        r"|anos?|anio|anyo|agno|anno|periodo|annees?|periode[ns]?|jaar|jaren|jaartal|jahre?|zeit"
        r"|stichtag|ref date|reference (period|date|year)|ar|tid|vuosi"
    ),
    "deaths_min": r"deaths min",
    "deaths_max": r"deaths max",
    "deaths": (
        r"((number|no|n|numero|nombre|aantal) (of |de )?)?((new |incident )?cases|deaths?|events"
        r"|defunciones|muertes|fallecid[oa]s|fallecimientos|casos|deces|cas|morts|sterfgevallen"
        r"|overledenen|doden|overlijdens|gevallen|gestorbene|sterbefalle|(neu)?erkrankungen"
        r"|fall(e|zahl)|decessi|obitos)|(death |case )?counts?|obs|observed( deaths)?|observados"
        r"|sterfte"
    ),
    "population": (
        r"(mid ?year |resident )?pop(ulation)?s?( (size|at risk))?|p(erson)? ?years( at risk)?"
        r"|popn|pyrs?|pys?|exposures?|offset|poblacion|habitant(e)?s|personas anos?"
        r"|personnes annees|populacao|effectifs?|bevolking|populatie|inwoners|persoonsjaren"
        r"|bevolkerung(sstand)?|einwohner"
        r"|popolazione|befolkning|folkmangd"
    ),
    "expected": r"expected( deaths)?|exp|esp|esperad[oa]s|attendus|verwacht",
    "value": r"val|(obs )?values?|valor|valeur|waarde|wert|number|aantal|anzahl|nombre|numero",
    "area": (
        r"(code |codigo (de )?)?(area|region|prov(ince|incia|incie)?s?|county|state|district"
        r"|zone|zona|municipality|municipios?|comarca|commune|departement|gemeente|regio|gebied"
        r"|location|country|pais|pays|land|geo|registry|kreise?|bundesland(er)?|nation|entity"
        r"|iso ?[23]?)( ?(codes?|names?|id))?"
        r"|region subregion country or area"
    ),
    "longitude": r"lon(g|gitude?)?|lengtegraad",
    "latitude": r"lat(itude?)?|breedtegraad",
    "sex": r"(sex[eo]?|gender|geslacht|geschlecht|sesso|kj?[oø]nn?|sukupuoli)( (name|code|id))?",
    "cause": (
        r"((leading|underlying) )?(causes?|causa|oorzaak"
        r"|doodsoorzaak|todesursachen?|site|cancer( (site|type|label))?"
        r"|icd ?\d*)"
        r"( (of death|de muerte|de deces))?( (name|code|id))?|site recode.*"
    ),
    "measure": r"(measure|medida|mesure|indicator)( (name|id))?",
    "metric": r"metric( (name|id))?",
}
ROLES = tuple(_PATTERNS)
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_SEXES = {
    "female": "女性?|f|females?|wom[ae]n|mujer(es)?|femmes?|vrouw(en)?|weiblich|frauen"
    "|femmine|mulheres|kvinn[oe]r|kvinder|naiset",
    "male": "男性?|males?|m[ae]nn?|hombres?|varones|hommes?|mannen|ma(e)?nnlich|manner"
    "|maschi|homens|mænd|miehet",
    "both": "both( sexes)?|total[te]?|ambos( sexos)?|ensemble|totaal|insgesamt|persons|all( sexes)?"
    "|males? and females?|all persons|zusammen|totaal mannen en vrouwen|総数",
}
_SEX_WORDS = {sex: re.compile(pattern) for sex, pattern in _SEXES.items()}
LEXIS_LETTERS = {"a": "age", "p": "period", "d": "deaths", "y": "population"}  # as in R's Epi
# As in textbooks of disease mapping. Beside an x, y is a coordinate.
LETTER_PAIRS = (("o", "e", "expected"), ("y", "e", "expected"), ("y", "n", "population"))
NOT_COUNTS = "rate"  # the role of a column of rates, DALYs and the like


@lru_cache(4096)
def heading_key(heading: str) -> str:
    """Return a heading without case, accents, punctuation, or a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"\s*[(\[].*[)\]]$", "", heading))
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def _role(key: str) -> str | None:
    return next((role for role, pattern in _COMPILED.items() if pattern.fullmatch(key)), None)


@lru_cache(4096)
def role_of(heading: str) -> str | None:
    """Return the role that a heading names, such as "age" or "deaths", if any."""
    if len(heading) > 200:
        return None
    role = _role(heading_key(heading))
    if not role and scale_of(heading) > 1:
        role = _role(heading_key(without_scale(heading)))
    if role in (None, "deaths", "value") and (is_rate(heading) or is_burden(heading)):
        return NOT_COUNTS
    return role


def sex_of(label: str) -> str | None:
    """Return `female`, `male` or `both`. A lone M gives None, as it is male but also mujer."""
    text = folded(label)
    return next((sex for sex, pattern in _SEX_WORDS.items() if pattern.fullmatch(text)), None)


def sexes_of(labels: Sequence[str]) -> list[str]:
    """Return the keys of a column of sexes. Initials are read together: M beside F is male."""
    keys = list(map(value_key, labels))
    meanings = {"t": "both"}
    if {"female", "w"} & set(keys):
        meanings |= {"m": "male", "h": "male", "w": "female"}
    elif {"h", "m"} <= set(keys):
        meanings |= {"m": "female", "h": "male"}
    return [meanings.get(key, key) for key in keys]


def sex_named_in(text: str) -> str | None:
    """Return the sex that a title or a heading names, if it names just one."""
    words = re.findall(r"[^\W\d_]{3,}", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    sexes = {sex_of(word) for word in words if word.lower() != "man"} - {None, "both"}
    return sexes.pop() if len(sexes) == 1 else None


@lru_cache(65536)
def value_key(label: str) -> str:
    """Return a key that is the same for all spellings of a sex, an area or a cause."""
    return sex_of(label) or area_key(label)
