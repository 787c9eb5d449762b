"""What the words within a name hint at. Hints only break ties, and spare needless refusals."""

import re
from functools import lru_cache

from labqc.rules.names import folded


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


VALUE = _words(
    "conc concentration con amount result results value content quantity gehalt konz teneur"
)
QUALIFYING = _words("measured reported final calculated calc corrected corr cal calib samp")
SPREAD = _words("sd rsd rsds sds cv stdev stddev sdev deviation dev variance sem statistics stats")
MEAN = _words("mean average avg ave median mittelwert moyenne среднее")
SIGNAL = _words("intensity intensities int counts cps")
# Numbers that stand beside a result without being one.
NOT_A_RESULT = (
    SPREAD
    | SIGNAL
    | _words(
        "area height response resp signal abs absorbance rt ret time limit rl lod loq lld mdl dil "
        "dilution factor weight wgt volume no nr number seq run cup pos position rack tray vial id "
        "replicate rep injection recovery accuracy ratio error exp expected target nominal std "
        "wavelength unit units min max minimum maximum n count sum"
    )
)
ORDINAL = _words("peak index well row line rank item")
# Labels of rows that hold what a control should give, and not what it gave.
REFERENCE = _words("target nominal expected certified assigned ucl lcl uwl lwl ual lal recovery")
# Text that may differ between measurements of the same thing.
INCIDENTAL = _words(
    "comment comments remark remarks note notes flag flags status state error errors warning file "
    "filename path initials by user operator analyst shift pos position well cup vial rack tray "
    "plate batch lot interpretation verdict judgement qualifier kommentar bemerkung"
)
# Numbers that tell one thing measured from another.
IDENTIFYING = _words("wavelength isotope channel level")
EXCLUDING = _words("exclude excluded omit omitted ignore ignored discard discarded deleted rjct")
INCLUDING = _words("include included use used")
DOUBTING = _words("reject rejected outlier invalid")
VALIDATING = _words("valid")
MARKING = EXCLUDING | INCLUDING | DOUBTING | VALIDATING
SAMPLE = _words("sample control qc specimen probe échantillon muestra проба образец")
# Labels under which a title names a control that was not the sample.
MENTION = _words("calibration calibrated cal last previous associated method spiked spike blank")
CALENDAR = re.compile(
    r"(?i)\b(?:jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])"
    r"(?:uary?|ruary?|ch|z|il|[eyi]|ust|t|tember|ober|ember)?\b|day\b"
)
OTHER_DATE = re.compile(r"expir|birth|dob|due|valid|receiv|sampl|print|export")
NOT_MEASURED_AT = re.compile(r"load|output|creat|order|report|calib|modif|regist|saved")


@lru_cache(8192)
def words_of(name: str) -> frozenset[str]:
    """
    >>> sorted(words_of("IntRSD (%)")), sorted(words_of("result_rate2"))
    (['int', 'rsd'], ['rate', 'result'])
    """
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return frozenset(re.findall(r"[^\W\d_]+", folded(parted)))


def hints_at(name: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_of(name))
