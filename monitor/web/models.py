"""The shapes of the API's questions and answers, from which its OpenAPI description is made."""

from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec
from pydantic import BaseModel, ConfigDict, Field, create_model

from adapters.messages import EventKind, MagnitudeUnit
from adapters.store.acts import Kind
from monitor import records
from monitor.records import assessment
from monitor.records.features import INTERNAL
from monitor.report.charts import Colour
from monitor.report.freshness import Mode
from monitor.report.trends import MarkKind

State = Literal["critical", "warning", "unknown", "info", "ok", "breakdown", "retired"]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


def _model_of(record: Any) -> type[BaseModel]:
    """The model of what `as_json` makes of a record, so that its fields are listed only once."""
    tag = record.__struct_config__.tag
    fields: dict[str, Any] = {"type": (Literal[tag], ...)} if tag else {}
    for field in msgspec.structs.fields(record):
        if field.name == "time_ns":
            fields["time"] = (Time, ...)
        elif field.name not in INTERNAL:
            fields[field.name] = (_translated(field.type), ...)
    return create_model(record.__name__, __doc__=record.__doc__, **fields)


def _translated(kind: Any) -> Any:
    if isinstance(kind, msgspec.StructMeta):
        return _model_of(kind)
    generic = Union if get_origin(kind) is UnionType else get_origin(kind)
    return generic[tuple(map(_translated, get_args(kind)))] if generic else kind


Features: Any = _model_of(records.Features)
Assessment: Any = _model_of(assessment.Assessment)


class Status(BaseModel):
    """The store at a glance. `revision` grows whenever there is something new to show."""

    revision: int
    time: Time = Field(description="The server's clock.")
    mode: Mode
    ok: bool
    problems: dict[str, str] = Field(description="Why the daemon is not ok, by part.")
    warnings: list[str] = Field(description="What the daemon has never heard, or not applied.")
    daemon_time: Time | None = Field(description="When a daemon last noted that it was running.")
    last_data: Time | None
    simulated: bool
    assets: int
    states: dict[State, int]
    active_alerts: int
    can_delete: bool = Field(description="A token is set, so assets can be renamed and deleted.")


class Act(BaseModel):
    """What an operator has done. `time` is its place in the trends, and `recorded` when."""

    id: int
    asset: str
    kind: Kind
    time: Time
    until: Time | None
    rule: str | None
    old_name: str | None
    note: str | None
    recorded: Time
    pending: bool = Field(description="A running daemon has yet to judge the asset again.")


class ActiveAlert(BaseModel):
    """An alert of one rule on one asset. `time` is that of its last change."""

    type: Literal["alert"]
    id: int
    asset: str
    time: Time
    rule: str
    state: Literal["firing", "resolved"]
    severity: records.Severity
    message: str
    fired: Time
    as_of: Time | None = Field(description="The time of the figures in a firing alert's message.")
    in_doubt: bool = Field(description="It stands, though later changes took away its support.")
    resolved: Time | None
    acknowledged: Time | None
    shelved_until: Time | None


class AlertStep(BaseModel):
    """A change of an alert, or an operator's action on it."""

    id: int
    time: Time
    action: str
    state: Literal["firing", "resolved"]
    severity: records.Severity
    message: str
    note: str | None
    superseded: bool = Field(description="A reassessment has replaced this notice since.")


class Alert(ActiveAlert):
    """An alert with its history."""

    simulated: bool
    history: list[AlertStep]


class Peers(BaseModel):
    """Where an asset's level stands among the peers that give the same quantity and unit."""

    group: str
    quantity: Literal["qm", "q_max"] | None = Field(description="What `qm` holds.")
    decibel_unit: str | None = Field(description="The unit in which the asset's monitor reports.")
    unit: MagnitudeUnit | None
    qm: float | None
    count: int | None = Field(description="The assets that are compared, this one included.")
    rank: int | None = Field(description="1 is the highest level.")
    percentile: float | None = Field(description="Per cent of the other assets that lie below.")
    lowest: float | None
    median: float | None
    highest: float | None
    reason: str | None = Field(description="Why there is no rank.")


class Asset(BaseModel):
    """An asset, with the features and the assessment of its latest acquisition."""

    asset: str
    state: State
    unknown: str | None = Field(description="Why it cannot be judged, and what is needed.")
    rise: float | None = Field(description="How many times its baseline its level is.")
    pace: float | None = Field(description="The factor by which `rise` has grown of late.")
    louder: str | None = Field(description="A sensor of its equipment that shows a rise louder.")
    simulated: bool
    reassessing: bool = Field(description="Its conclusions are yet to catch up with its facts.")
    insulation: str | None
    equipment: str | None
    equipment_states: dict[State, int] | None = Field(description="Of all its members.")
    phase: str | None
    peer_group: str | None
    peers: Peers | None
    time: Time | None
    first_time: Time | None
    acquisitions: int
    features: Features | None
    last_valid: Features | None = Field(description="Given while the latest reading is invalid.")
    assessment: Assessment | None
    alerts: list[ActiveAlert]
    acts: list[Act] = Field([], description="Given for one asset, and not in the list.")
    recent: dict[str, list[float]] | None = Field(
        None,
        description="If asked for: the latest pulse rates of each polarity, and the rates clear of "
        "noise or a monitor's own level where those say more.",
    )


class Mark(BaseModel):
    """A moment to mark in the trends."""

    time: Time
    kind: MarkKind


class ChartLine(BaseModel):
    """A column of the trends, as it is drawn."""

    column: str
    name: str | None
    colour: Colour
    dashed: bool


class Chart(BaseModel):
    """A chart of the page. The choice and the wording are for people, and may change."""

    title: str
    unit: str
    decibel_unit: str | None = Field(description="The values are in `unit`, and are shown in this.")
    main: bool
    lines: list[ChartLine]


class Trends(BaseModel):
    """Columns over time; a row of nulls is a gap. `acquisitions` counts them before thinning."""

    time: list[Time]
    values: dict[str, list[float | None]]
    acquisitions: int
    invalid: int = Field(description="Readings that are left out, being marked invalid.")
    daily_until: Time | None = Field(description="Up to here the rows are each day's extremes.")
    charts: list[Chart]
    marks: list[Mark]
    acts: list[Act]


class Pattern(BaseModel):
    """The PRPD pattern of one acquisition, in cells 5° wide and `q_step` high."""

    features: Features
    q_range: float
    q_step: float
    cells: list[tuple[float, float, float]] = Field(
        description="The phase, the magnitude and the pulse count of each occupied cell."
    )
    beyond: float = Field(description="Stray pulses that lie outside the range.")
    hqn: list[float]


class Patterns(BaseModel):
    """The pattern at a moment, beside that of the asset's baseline."""

    baseline: Pattern | None
    chosen: Pattern | None


class _Change(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    asset: str = Field(min_length=1)


class Acknowledgement(_Change):
    """Marks an alert as seen."""

    rule: str = Field(min_length=1)
    note: str | None = None
    severity: records.Severity | None = Field(
        None, description="As it was seen. If the alert has become worse, the request is refused."
    )


class Shelving(Acknowledgement):
    """Holds back an alert's notices for so many hours; 0 ends that."""

    hours: float


class PlannedShelf(Shelving):
    """The same from `start` on, for a name, a glob or an equipment. The rule may be `all`."""

    start: Time | None = None


class Dismissal(Acknowledgement):
    """Ends the alerts of a rule, and takes the present level as the baseline."""

    note: str


class Exclusion(_Change):
    """A period whose data are kept, but judge nothing. A bare date as `end` includes its day."""

    start: Time
    end: Time
    note: str | None = None


class Note(_Change):
    """A remark at a time, or now."""

    note: str
    time: Time | None = None


class Renaming(_Change):
    """Joins the two histories if `new_name` exists."""

    new_name: str
    note: str | None = None


class Deletion(_Change):
    """Without `confirm`, it only asks what would go."""

    confirm: bool = False
    note: str | None = None


class Inventory(BaseModel):
    """What goes with an asset."""

    asset: str
    deleted: bool
    summary: str
    acquisitions: int
    first_time: Time | None
    last_time: Time | None
    alerts: int
    events: int
    acts: int


class ActChoice(BaseModel):
    """An act to take back."""

    id: int = Field(ge=1, le=10**12)


class TypedLimits(BaseModel):
    """A limit that is left out stays as configured, and an empty one is taken away."""

    asset: str
    qm_warning: str | None = None
    qm_critical: str | None = None
    life_warning_h: str | None = None
    life_critical_h: str | None = None
    doubling_time_h: str | None = None


class Period(BaseModel):
    """A stretch in which a rule alerts at one severity. It has no `end` while it stands."""

    rule: str
    severity: records.Severity
    start: Time
    end: Time | None
    message: str


class Trial(BaseModel):
    """The alerts that `limits` would have given, beside those on record."""

    asset: str
    tried: list[Period]
    recorded: list[Period]
    limits: dict[str, float | str | None]
    qm_lines: dict[str, float | None] = Field(description="The limits of Qm, in pC or mV.")
    toml: str = Field(description="What to put into the configuration.")


class NewEvent(_Change):
    """The end of an asset's life, or a change of its sensor."""

    time: Time
    event: EventKind


class Undoing(_Change):
    """Withdraws the latest event of a kind, or the one at `time`."""

    event: EventKind
    time: Time | None = None


class Event(NewEvent):
    """A recorded or undone event. It is `pending` until a running writer has applied it."""

    pending: bool


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str


class Health(BaseModel):
    """Whether all is well; a daemon adds its details."""

    model_config = ConfigDict(extra="allow")

    ok: bool
