// Where a run stands, in a word.

import { badge } from "../ui/dom.js";

export const ROLES = [
  ["sample", "Sample"],
  ["standard", "Standard"],
  ["blank", "Blank"],
  ["ladder", "Ladder"],
];
export const STATUSES = [
  ["queued", "Queued"],
  ["running", "Running"],
  ["done", "Done"],
  ["failed", "Failed"],
];

export function statusBadge(run) {
  if (run.void) return badge("Void", "bad");
  if (run.damaged) return badge("Damaged file", "bad");
  if (run.status === "failed") return badge("✕ Failed", "bad", run.reason);
  if (run.status !== "done") return badge(run.status === "queued" ? "Queued" : "Running", "busy", run.reason);
  if (run.pending) return badge("Reprocessing", "busy");
  if (run.approved && run.approval_outdated) {
    return badge("Changed since approval", "warn", run.changes_since_approval.join(" "));
  }
  return run.approved ? badge("✓ Approved", "good") : badge("Done", run.reason ? "warn" : "plain", run.reason);
}
