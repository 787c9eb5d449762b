"""What the API answers with, for its OpenAPI description.

Answers are the records that commands print too; a test holds each against its shape here.
"""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar, get_args

from pydantic import BaseModel, Field

from labqc.daemon.lab.state.gate.reasons import Code
from labqc.daemon.lab.state.runs import RunVerdict
from labqc.daemon.lab.state.standing import State
from labqc.daemon.web.api.uncertainty_shapes import Uncertainty
from labqc.rules.acceptance import Status
from labqc.rules.signals import Severity

Item = TypeVar("Item")
Interval = tuple[float, float] | None


class Error(BaseModel):
    error: str = Field(description="What is wrong, and how to mend it.")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


class Names(BaseModel):
    series: int | None
    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    unit: str | None


class Verdict(BaseModel):
    set: str
    time: datetime
    values: list[float | str] = Field(description="A censored value, such as <0.01, is text.")
    surplus: list[float | str]
    status: Status
    final: float | None = Field(description="Null while `more` results are needed.")
    basis: Literal["mean", "median"] | None
    n: int
    more: int = Field(description="How many more results to measure.")
    signals: list[str]
    severity: Severity | None


class StoredSet(Verdict):
    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    unit: str | None
    run: str | None = Field(description="As its results name it.")
    version: int = Field(description="Of the limits that judged it.")
    mean: float | None
    range: float | None
    z: float | None
    cusum_high: float | None
    cusum_low: float | None
    score: float | None = Field(description="Under the preset `panel`, what its tests go by.")


class Set(StoredSet):
    series: int | None
    text: str = Field(description="What the bench is to do, in words.")


class Run(BaseModel):
    id: int
    time: datetime = Field(description="Of its first set.")
    run: str | None = Field(description="As its results name it.")
    group: str | None
    instrument: str | None
    controls: list[str]
    verdict: RunVerdict
    count: int = Field(description="Of its sets.")
    checked: int = Field(description="How many of them had limits.")
    signals: list[str]
    text: str = Field(description="What failed, if anything did.")


class WholeRun(Run):
    sets: list[StoredSet]


class Refusal(BaseModel):
    where: str
    cause: str
    raw: str


class Receipt(BaseModel):
    stored: int
    repeated: int = Field(description="Results that were stored already.")
    skipped: int = Field(description="Rows of samples that are no control.")
    rejects: list[Refusal]
    sets: list[Set] = Field(description="Those that the stored and repeated results are in.")


class Result(Names):
    number: int = Field(description="Its place in the log.")
    id: str | None = Field(description="As it was sent.")
    value: str
    time: datetime
    set: str | None
    replicate: int | None
    operator: str | None
    calibration: str | None
    corrects: str | None
    excluded: bool
    corrected: bool
    received: datetime
    source: str
    run: str | None
    where: str
    raw: str


class Lines(BaseModel):
    lower_action: float | None
    lower_warning: float | None
    centre: float
    upper_warning: float
    upper_action: float


class Limits(BaseModel):
    mean: Lines | None
    range: Lines | None
    range_in_sigmas: bool
    moving_range: Lines | None
    sigma_m: float | None
    cusum: float | None
    lower_limit: float | None
    upper_limit: float | None


class Plan(Names):
    replicates: int
    conditions: Literal["repeatability", "intermediate"]
    reference: str | None
    sigma_r: str | None
    r: str | None
    sigma_i: str | None
    sigma_m: str | None
    side: Literal["both", "upper", "lower"]
    learning: bool
    preset: Literal["panel", "westgard"] | None
    provisional: bool = Field(description="Later days will replace these limits.")
    limits: Limits


class Series(Plan):
    state: State
    why: str
    incidents: list[int] = Field(description="The open ones.")
    last_result: datetime | None
    last_good: datetime | None
    latest: Verdict | None
    z: float | None


class Version(Plan):
    version: int
    starts: datetime | None = Field(description="Null for the first, which covers all before.")
    origin: Literal["config", "baseline", "approval", "renewal"]
    made: datetime
    by: str
    reason: str


class Proposal(Plan):
    id: int
    made: datetime
    by: str
    basis: str
    replaces: int
    points: int
    signalled: int
    would_signal: int
    warning: str | None = Field(description="How it is far from the data, if it is.")
    supersedes: int | None = Field(description="The proposal that awaited approval before it.")


class PassedOver(BaseModel):
    series: int
    cause: str


class Proposals(BaseModel):
    proposals: list[Proposal]
    passed_over: list[PassedOver] = Field(description="Series for which nothing is proposed.")


class Step(BaseModel):
    count: int
    mean: float | None
    range: float | None
    critical_range: float | None
    failed: bool
    clause: str = Field(description="Of ISO 5725-6.")
    text: str


class Explanation(Set):
    steps: list[Step]
    reasons: dict[str, str] = Field(description="Each signal in words.")
    limits: Version
    results: list[Result]
    incidents: list[int]


class Precision(BaseModel):
    sets: int
    name: str | None
    mean: float | None
    s_r: float | None
    s_r_df: float | None
    s_r_interval: Interval
    s_i: float | None
    s_i_df: float | None
    s_i_interval: Interval
    s_r_percent: float | None = Field(None, description="Of routine samples with a relative σ.")
    s_i_percent: float | None = None


class Estimate(Precision, Names):
    time: datetime
    since: datetime
    until: datetime
    uncertainty: Uncertainty | None = None
    bias: float | None
    reason: str | None = Field(description="Why there is no estimate, if there is none.")
    s_i_general: float | None = Field(None, description="For operators and instruments in general.")
    s_i_general_df: float | None = None
    s_i_general_interval: Interval = None
    incomplete: int | None = Field(None, description="Sets that lack a replicate.")
    blunders: int | None = Field(None, description="Suspect sets that new limits leave out.")
    understated: str | None = Field(None, description="Why an SD may be too small.")
    findings: list[str]
    notes: list[str]
    without_suspects: Precision | None
    shares: list[dict[str, Any]]
    tests: list[dict[str, Any]]
    suspects: list[dict[str, Any]]
    comparisons: list[dict[str, Any]]


class Note(BaseModel):
    series: int
    time: datetime
    by: str
    text: str


class Incident(BaseModel):
    id: int
    state: Literal["open", "acknowledged", "resolved", "closed", "withdrawn"]
    kind: str = Field(description="`chart`, or the name of a fault.")
    series: int | None
    group: str | None = Field(description="If it gathers a group's series, and has no one series.")
    run: int | None = Field(description="The last run that a group's incident has told of.")
    control: str | None
    analyte: str | None
    lot: str | None
    instrument: str | None
    set: str | None
    severity: Severity
    signals: list[str]
    text: str
    since: datetime
    last_good: datetime | None
    opened: datetime
    acknowledged: datetime | None
    escalated: datetime | None
    ended: datetime | None
    acknowledged_by: str | None
    closed_by: str | None
    cause: str | None
    corrective_action: str | None
    fixed: datetime | None
    recall: list[str] = Field(description="The samples whose release it has taken back.")


class WholeIncident(Incident):
    members: list[int] = Field(description="The series that it is about.")


class Silence(BaseModel):
    id: int
    control: str | None
    analyte: str | None
    instrument: str | None
    since: datetime
    until: datetime
    by: str
    reason: str


class Reject(Refusal):
    id: int
    received: datetime
    source: str
    state: Literal["open", "retried", "dismissed"]
    cut_from: int | None = Field(description="Its size in bytes, if only its start is kept.")


class Retried(BaseModel):
    tried: int
    stored: int
    still_rejected: int


class Dismissed(BaseModel):
    dismissed: int


class AuditEntry(BaseModel):
    id: int
    time: datetime
    by: str
    action: str
    subject: str
    reason: str | None
    series: int | None
    before: Any
    after: Any


class Reason(BaseModel):
    code: str = Field(description=f"One of {', '.join(get_args(Code))}.")
    series: int | None
    text: str


class Check(Names):
    set: str | None
    time: datetime | None = None
    signals: list[str] = Field(default_factory=list)
    measured_on: str | None = None
    version: int | None = None
    provisional: bool = False


class Gate(BaseModel):
    at: datetime
    release: bool = Field(description="In control then, and the next check has not failed.")
    in_control: bool = Field(description="By the checks up to that time.")
    provisional: bool = Field(description="A check was judged by young limits, which are wide.")
    reasons: list[Reason]
    checks: list[Check]


class Release(Gate):
    id: int
    sample: str
    control: str | None
    analyte: str | None
    lot: str | None
    instrument: str | None
    release: bool = Field(description="Whether it is released now.")
    state: Literal["released", "held", "recalled", "superseded"]
    posted: datetime
    by: str
    override: str | None = Field(description="A manager's reason for releasing against the gate.")
    recalled: datetime | None
    recall_reason: str | None
    incident: int | None


class Summary(BaseModel):
    time: datetime
    problems: list[str] = Field(description="Why results are not being taken. Empty if they are.")
    states: dict[State, int] = Field(description="How many series are in each.")
    incidents: int = Field(description="Open ones.")
    rejects: int = Field(description="Open ones.")
