// What an acquisition or a monitor's reading says, with no word of what it lacks.

import { counted, inUnit, magnitudeUnit, quantity } from "./format.js";

const CONDITIONS = {
  voltage_rms_kv: "kV",
  load_pct: "% load",
  temperature_c: "°C",
  humidity_pct: "% humidity",
  gas_pressure_kpa: "kPa gas",
};

/** The features to show as an asset's present ones, which are never an invalid reading's. */
export const measured = ({ features, last_valid }) => (features?.valid ? features : last_valid);

export const hasNoise = (features) => Boolean(features.noise_floor_pos || features.noise_floor_neg);

export function dataCount({ features, acquisitions }, count = acquisitions) {
  return counted(count, features && features.pulses == null ? "reading" : "acquisition");
}

export function conditions(features) {
  const known = Object.entries(CONDITIONS).filter(([key]) => features[key] != null);
  const words = known.map(([key, unit]) => quantity(features[key], unit));
  return features.energised ? words : [...words, "de-energised"];
}

/** Each measure that the features have, the most telling first. A pattern says more than the `minor` ones. */
export function levels(features) {
  if (!features) return [];
  const unit = magnitudeUnit(features);
  const single = (title, field, itsUnit) => features[field] != null && { title, value: inUnit(features[field], itsUnit) };
  const sides = (name, field, itsUnit) => {
    const given = [["+", "pos"], ["−", "neg"]]
      .map(([sign, side]) => ({ sign, value: features[field.replace("*", side)] }))
      .filter(({ value }) => value != null);
    const signs = given.map(({ sign }) => sign);
    const title = name.includes(" ") ? `${name} ${signs.join(" / ")}` : signs.map((sign) => name + sign).join(" / ");
    const value = given.map((side) => inUnit(side.value, itsUnit)).join(" / ");
    // A unit that both sides have is written once.
    return given.length > 0 && { title, value: value.replace(/(\u00a0\S+)( \/ .*\1)$/, "$2") };
  };
  const noted = (level, more) => level && { ...level, ...more };
  return [
    noted(sides("Qm", "qm_*", unit), { detail: features.pulses == null ? "from the monitor" : "at 10 pulses/s" }),
    ...[
      single("Largest pulse", "q_max", unit),
      sides("NQN", "nqn_*", ""),
      sides("Pulse rate", "rate_*_hz", "/s"),
      features.rate_neg_hz == null && single("Total pulse rate", "rate_hz", "/s"),
      single("Discharge current", "discharge_current", `${features.q_unit}/s`),
    ].map((level) => noted(level, { minor: true })),
    ...(hasNoise(features) ? [
      noted(sides("Clear of noise", "clear_rate_*_hz", "/s"), { detail: `of ${sides("", "rate_*_hz", "/s").value} in all` }),
      noted(sides("Noise floor", "noise_floor_*", unit), { detail: "larger pulses are clear" }),
    ] : []),
  ].filter(Boolean);
}
