"""The `[modbus.NAME]` sections."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from adapters.messages import check_asset_name
from adapters.modbus.asset_map import AssetMap
from adapters.modbus.line import Line, Parity, parse_line
from monitor.config.section import Section

_SERIAL_KEYS = {"baud", "parity", "stop_bits"}
# On a serial line 0 addresses all devices, none of which answers, and the rest is reserved.
_RTU_UNIT_IDS = range(1, 248)


class ModbusSettings(Section):
    """A device, how often to read it, and the registers of each of its assets."""

    url: str
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    every_s: Annotated[float, Field(ge=0.1, le=7 * 86_400)] = 60.0
    timeout_s: Annotated[float, Field(gt=0, le=60)] = 5.0
    connect_pause_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    request_pause_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 9600
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    assets: dict[str, AssetMap]

    @field_validator("assets")
    @classmethod
    def _are_assets(cls, assets: dict[str, AssetMap]) -> dict[str, AssetMap]:
        if not assets:
            raise ValueError("is empty; add the registers of an asset")
        for name in assets:
            check_asset_name(name)
        return assets

    @model_validator(mode="after")
    def _suits_the_line(self) -> Self:
        line = self.line
        if line.port is not None and (given := sorted(self.model_fields_set & _SERIAL_KEYS)):
            raise ValueError(f"{given[0]} goes with a serial port, rtu://; remove it")
        if line.rtu and self.unit_id not in _RTU_UNIT_IDS:
            raise ValueError("unit_id should be from 1 to 247 on an RTU line")
        return self

    @property
    def line(self) -> Line:
        return parse_line(self.url, self.baud, self.parity, self.stop_bits)


def check_one_source_each(devices: Mapping[str, ModbusSettings]) -> None:
    """Readings of two sensors under one name would look like one that jumps."""
    sources: dict[str, str] = {}
    for name, device in devices.items():
        for asset, registers in device.assets.items():
            if registers.gives_readings and sources.setdefault(asset, name) != name:
                raise ValueError(
                    f"[modbus.{sources[asset]}] and [modbus.{name}] both give readings of "
                    f"{asset}; give each sensor an asset of its own"
                )
