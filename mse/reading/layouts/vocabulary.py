"""The words by which offices in many languages give away the part that a cell or a column plays.

A word is only ever evidence. Whatever it suggests is tested against the cells.
"""

# ruff: noqa: RUF001
import re

from mse.reading.files.cell_text import words


def _set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


PRESENT = _set(
    "1 true t yes y ja j in obs waar wahr oui vrai si sí sì sim tak ano da evet kyllä igen да так ναι 是 はい نعم "
    "checked present seen verdadero verdadeiro vero prawda sant tosi истина aanwezig présent presente"
)
ABSENT = _set(
    "0 false f no n nee out un onwaar falsch nein non faux não nao nie ne nu nej nei hayır ei nem нет ні όχι 否 "
    "いいえ لا unchecked absent unseen not_seen not_present falso fałsz falskt epätosi ложь afwezig ausente"
)
TICKS = frozenset("x×✓✔√☑*+")
# What a pivot table calls the blank cells of its source.
BLANK_LABELS = _set("(blank) (empty) (leeg) (leer) (vide) (en_blanco) (vazio) (vuoto) (puste) (tom) (tyhjä) (пусто)")
# What programs write where a value does not apply.
NO_VALUE = frozenset(["", "na", "n/a", "nan", "null", "none", "nat", ".", "-", "–", "—"])
_ERRORS = _set("#n/a #ref! #value! #div/0! #name? #num! #null! #error")
# Stands for a code that an SPSS or Stata file declares missing. No cell reads so, since cells are trimmed.
DECLARED_MISSING = " missing"
UNKNOWN = NO_VALUE | _ERRORS | {"?", "unknown", "missing", DECLARED_MISSING}

# In a column that names each row's list.
BOTH = _set("both both_lists both_sources beide beiden ambos ambas les_deux entrambi entrambe oba obie båda begge")
ALL = _set("all all_lists all_sources all_three all_four alle todos todas tous toutes tutti")
NEITHER = _set("neither none geen keine ninguno aucun nessuno")
ONLY = _set("only alone alleen nur solo sólo seulement apenas tylko")
# In the labels of a cross-tabulation, such as "Not in police records".
AFFIRMATIONS = _set("captured caught found detected observed listed registered included")
NEGATIONS = _set("- – − not non never missed niet geen nicht kein ohne pas sans sin sem")

_TOTAL = (
    r"(?:sub|sous|zwischen|teil|eind|gesamt|grand|del)?[- ]?(?:totals?|totaal|total[eit]|totaux|summe|summa|ergebnis)"
    r"|sum|som|suma|soma|somme|gesamt|insgesamt|zusammen|ensemble|yhteensä|razem|ogółem|celkem|spolu|összesen|ukupno"
    r"|toplam|i alt|итого?|всего|разом|σύνολο|合计|总计|小计|合計|総計|小計|합계|المجموع|jumlah"
)
_BEFORE_TOTAL = r"(?:grand|row|column|genel|общий) "
_AFTER_TOTAL = r" (?:général|general|geral|generale|complessivo|result|\(.*\))"
_SURE_TOTAL = re.compile(rf"(?:{_BEFORE_TOTAL})?(?:{_TOTAL})(?:{_AFTER_TOTAL})?:?")
_EVERYBODY = r"all|alle|todos|todas|tous|tutti|kaikki|overall|both(?: sexes)?|combined|ambos sexos"
_MAYBE_TOTAL = re.compile(rf"(?:{_TOTAL}|{_EVERYBODY})\b(?! other).*|.+ (?:{_TOTAL}):?")
_RESTATED = re.compile(
    r"(?:(?:row|column|in|en) )?(?:%|percent(?:age)?|pro[cz]ent|pourcentage|porcentaje)"
    r"(?: \(%\)| (?:of|within) .+)?"
    r"|(?:of which|of whom|thereof|davon|darunter|waarvan|dont(?! know)|de l[oa]s cuales"
    r"|d[oa]s quais|di cui|w tym|varav):? .+"
)
# The codes for a total in the tables of Eurostat and the United Nations.
TOTAL_CODES = frozenset(["persons", "t", "_t"])

_PEOPLE = "people|persons"
_COUNT = re.compile(rf"n|y|counts?|freq|frequency|total|aantal|anzahl|(?:n |number of )?(?:{_PEOPLE})")
_MAYBE_COUNT = re.compile(
    r"(?:n|nb|no|num|number|counts?|cnt|freq|frequency|sum|aantal|anzahl|nombre|n[uú]mero|cuenta|recuento|contagem"
    r"|conteggio|cantidad|liczba|po[cč]et|antal|antall|lukumäärä|количество|häufigkeit|fr[eé]quence|frecuencia"
    rf"|frequentie|frequ[eê]ncia|frequenza|effectifs?|cases|casos|fälle|cas|observed|{_PEOPLE}|personen|personas"
    r"|personnes|pessoas|individuals|人数|件数|计数)(?: .+)?|.+ (?:n|count|freq)"
)
_SHARE = re.compile(r".*(?:%|percent|pro[cz]ent|pourcent|porcent|\b(?:pct|share|prop|cum|fitted|expected|anteil)).*")
_SEX = _set(
    "sex gender geslacht geschlecht sexe sexo sesso genre género płeć kön male female males females man woman men "
    "women is_male is_female mannen vrouwen männer frauen männlich weiblich hommes femmes hombres mujeres homens "
    "mulheres uomini donne maschi femmine boys girls"
)
_MEASURE = re.compile(
    r"(?:.+ )?(?:age|leeftijd|alter|âge|edad|idade|età|wiek|weight|mass|length|height|size|income|score"
    r"|date|dob)(?: .+)?"
)
_PERIOD = re.compile(
    r"(?:.+ )?(?:year|jaar|jahr|année|annee|año|ano|anno|rok|år|vuosi|month|quarter|week|wave|period"
    r"|yr|maand|monat|mois|mes|mês|mese|kwartaal|quartal|trimestre|periode|période|periodo|season)(?: .+)?"
)
_BIRTH = re.compile(r".*(?:birth|born|geboorte|geburt|naissance|nacimiento|nascimento|nascita|\bage\b|\bdob\b).*")
_DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d\d?[-/. ]*[^\W\d]{3,9}[-/., ]*\d{2,4}|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
    r"|(?:19|20)\d\d-?[01]\d(?:[0-3]\d)?)(?:[ T]\d.*)?"
)
_AGE_BAND = re.compile(r"(?:age ?)?(?:\d+ ?(?:-|–|to|_) ?\d+|\d+ ?\+|(?:[<>≤≥]=?|under|over) ?\d+)(?: .+)?")
_PIVOT_CAPTION = re.compile(
    r"(?:row|column) labels|(?:zeilen|spalten)beschriftungen|(?:rij|kolom)labels|étiquettes de \w+|etiquetas de \w+"
    r"|(?:count|counta|sum) of .+|(?:anzahl|summe) von .+|(?:aantal|som) van .+|(?:count|sum) - .+"
)
_LIST_COLUMN = re.compile(
    r"(?:data ?)?(?:list|register|registry|source|lijst|bron|liste|quelle|registre|fuente|fonte|lista|registro"
    r"|źródło|källa|kilde|lähde|zdroj|источник|dataset)(?: name| id| code| file| dataset)?"
)
_PATTERN_COLUMN = re.compile(r"(?:capture |inclusion |encounter )?(?:pattern|history|ch|patroon|muster|patrón)s?")
_DETECTED = re.compile(
    r"(?:is |was )?(?:on|in|present|observed|seen|registered|listed|captured|detected|found|value|aanwezig|gezien"
    r"|erfasst|présent|presente|détecté|detectado|registrado)(?: list)?"
)
_CLUSTER = re.compile(r"(?:.+ )?(?:cluster|link|linkage|linked|entity|match|master|golden|dedupe)(?: .+)?")
_STAND_IN = re.compile(r"(?:0+|9{3,}|-\d+)(?:\.0)?|un(?:matched|linked)|no[nt]?[ _-]?(?:match|link)(?:ed)?|singleton")
_OTHER_ID = re.compile(r".*(?:household|family|address|site|office|staff|worker|region|area|huishoud|haushalt).*")


def is_total(cell: str) -> bool:
    """Tell whether text is the label of a total."""
    return _SURE_TOTAL.fullmatch(cell.casefold()) is not None


def may_be_total(cell: str) -> bool:
    """Tell whether text could be such a label, though it could be an ordinary one too.

    >>> [may_be_total(cell) for cell in ("Total seen", "All ages", "Nord Ergebnis", "Allen")]
    [True, True, True, False]
    """
    return is_total(cell) or _MAYBE_TOTAL.fullmatch(cell.casefold()) is not None


def is_restatement(cell: str) -> bool:
    """Tell whether a label is that of percentages, or of some of the people in another row.

    >>> [is_restatement(cell) for cell in ("% of Total", "of which women", "50% or more", "Dont know")]
    [True, True, False, False]
    """
    return _RESTATED.fullmatch(cell.casefold()) is not None


def is_count_name(name: str) -> bool:
    """Tell whether a column has one of the plainest names for a count."""
    return _COUNT.fullmatch(words(name)) is not None


def may_be_count_name(name: str) -> bool:
    """Tell whether a column's name suggests that it counts something, though perhaps not people."""
    return is_count_name(name) or is_total(name) or _MAYBE_COUNT.fullmatch(words(name)) is not None


def is_share_name(name: str) -> bool:
    """Tell whether a column is named as a figure that was worked out from counts, such as a percentage."""
    return "%" in name or _SHARE.fullmatch(words(name)) is not None


def is_sex_name(name: str) -> bool:
    """Tell whether a column is named for a person's sex, or for one sex."""
    return words(name) in _SEX


def is_trait_name(name: str) -> bool:
    """Tell whether a column is named for something that describes a person or a period."""
    return is_sex_name(name) or any(kind.fullmatch(words(name)) for kind in (_MEASURE, _PERIOD))


def is_year(cell: str) -> bool:
    """Tell whether text is a year, or starts with one as ``2019/20`` and ``2019 Q1`` do."""
    return re.fullmatch(r"(?:19|20)\d\d(?:[-/ _]?[QM]?\d{1,4})?", cell) is not None and not (
        cell.isdecimal() and len(cell) > 4
    )


def is_period_name(name: str) -> bool:
    """Tell whether a column is named for the period in which people were seen.

    >>> [is_period_name(name) for name in ("Year", "report_month", "year of birth")]
    [True, True, False]
    """
    return _PERIOD.fullmatch(words(name)) is not None and not _BIRTH.fullmatch(words(name))


def is_group_name(name: str) -> bool:
    """Tell whether a column is named for one group of people: a sex, an age band or a year.

    >>> [is_group_name(name) for name in ("Women", "n_2019", "18-29", "age")]
    [True, True, True, False]
    """
    bare = re.sub(r"^(?:n|x|y|count|freq)[_. ]?(?=\d)|^(?:n|count|freq)[_. ]|[_. ](?:n|count)$", "", name.casefold())
    return is_sex_name(bare) or is_year(bare) or _AGE_BAND.fullmatch(bare) is not None


def is_date(cell: str) -> bool:
    """Tell whether text is a date in somebody's convention."""
    return _DATE.fullmatch(cell) is not None


def is_pivot_caption(cell: str) -> bool:
    """Tell whether text is one of the captions that a spreadsheet puts on a pivot table."""
    return _PIVOT_CAPTION.fullmatch(cell.casefold()) is not None


def is_list_column_name(name: str) -> bool:
    """Tell whether a column is named as one that holds the name of each row's list."""
    return _LIST_COLUMN.fullmatch(words(name)) is not None


def is_pattern_name(name: str) -> bool:
    """Tell whether a column is named as one of pattern strings."""
    return _PATTERN_COLUMN.fullmatch(words(name)) is not None


def is_detected_name(name: str) -> bool:
    """Tell whether a column is named as one that says if the row's person is on the row's list."""
    return _DETECTED.fullmatch(words(name)) is not None


def is_cluster_name(name: str) -> bool:
    """Tell whether a column is named as the id that a record linker gives to each person."""
    return _CLUSTER.fullmatch(words(name)) is not None


def may_stand_in(cell: str) -> bool:
    """Tell whether an id is one that programs give to every record without an id of its own.

    >>> [may_stand_in(cell) for cell in ("0", "-1", "9999", "No match", "10")]
    [True, True, True, True, False]
    """
    return _STAND_IN.fullmatch(cell.casefold()) is not None


def names_other_things(name: str) -> bool:
    """Tell whether a column of ids is named for households, offices or the like."""
    return _OTHER_ID.fullmatch(words(name)) is not None
