// What the routes answer. Times are milliseconds since the Unix epoch.

type Priority = "high" | "medium" | "low";
type Series = (number | null)[];

interface Alert {
  id: number;
  count: number;
  wearer_id: number | null;
  wearer: string | null;
  kind: string;
  priority: Priority;
  category: "physiological" | "advisory" | "technical";
  message: string;
  worse_before: string | null;
  state: "raised" | "acknowledged" | "latched" | "cleared";
  onset_ms: number;
  late_ms: number | null;
  acknowledged_ms: number | null;
  acknowledged_by: string | null;
  /** Null unless it is silenced. */
  silence_left_ms: number | null;
  silenced_by: string | null;
  delivery_failures: string[];
}

interface Condition {
  /** Null for an episode that has no open alert. */
  priority: Priority | null;
  message: string;
}

interface Wearer {
  id: number;
  name: string;
  kind: "patch" | "strap";
  priority: Priority | null;
  condition: string;
  /** The worst that goes on. */
  current: Condition | null;
  /** The worst that is over and unacknowledged. */
  earlier: Condition | null;
  contact: "live" | "silent" | "disconnected" | "unmonitored";
  heard_ms: number | null;
  /** How long ago that was. */
  silent_ms: number | null;
  heart_rate_bpm: number | null;
  battery_percent: number | null;
  pd2i_min: number | null;
  validation: Record<"verified" | "mismatched" | "unverifiable" | "pending", number>;
}

interface Overview {
  now_ms: number;
  /** "stalled": a monitor holds the store, but nothing new arrives in it and no alert says why. */
  monitor: "running" | "stalled" | "absent";
  /** Why the store's part of this answer is old or missing. */
  store_problem: string | null;
  wearers: Wearer[];
  alerts: Alert[];
  /** At most two alerts: the worst that goes on, and the worst of the rest. */
  worst_ids: number[];
}

interface Trend {
  time_ms: number[];
  [measure: string]: Series;
}

interface Histogram {
  period: string;
  r2_ms: number;
  bin_width: number;
  sinus: number[];
  ectopic: number[];
  delta_alpha: number | null;
  reason: string | null;
}

interface Detail {
  start_ms: number;
  end_ms: number;
  heart_rate: Trend;
  pd2i: Trend;
  rqa: Trend;
  histograms: Histogram[];
  alerts: Alert[];
  alerts_left_out: number;
}

interface Ecg {
  start_ms: number;
  period_ms: number;
  samples_mv: Series;
}

interface AlertEcg extends Ecg {
  onset_ms: number;
}

interface LiveEcg extends Ecg {
  wearer_id: number;
}
