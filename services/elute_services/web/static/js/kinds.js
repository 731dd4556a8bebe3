// How the page shows each kind of run.

/**
 * @typedef {object} RunKind
 * @property {string} label Its name in lists and choices.
 * @property {{label: string, role: string}} reference The other run that it is processed against.
 * @property {boolean} [takesNamedBlank] Whether it takes a blank besides, though only one that is named.
 * @property {boolean} hasIndices Whether its peaks have retention indices, and so a phase and an index scale.
 * @property {boolean} hasSpectra Whether its peaks have UV spectra, and so a similarity to a standard's.
 * @property {string | null} areaUnit Null where areas are in the file's own unit.
 * @property {(shown: any) => Promise<{element: HTMLElement}>} openWorkbench Its main view of a result.
 */

import { GcWorkbench } from "./gc/workbench.js";
import { HplcWorkbench } from "./hplc/workbench.js";
import { TraceWorkbench } from "./trace/workbench.js";

/** @type {Record<string, RunKind>} */
export const KINDS = {
  hplc: {
    label: "HPLC",
    reference: { label: "Blank", role: "blank" },
    hasIndices: false,
    hasSpectra: true,
    areaUnit: "mAU·s",
    openWorkbench: (shown) => HplcWorkbench.open(shown),
  },
  gc: {
    label: "GC",
    reference: { label: "Ladder", role: "ladder" },
    hasIndices: true,
    hasSpectra: false,
    areaUnit: null,
    openWorkbench: async (shown) => new GcWorkbench(shown),
  },
  trace: {
    label: "Trace",
    reference: { label: "Ladder", role: "ladder" },
    takesNamedBlank: true,
    hasIndices: true,
    hasSpectra: false,
    areaUnit: null,
    openWorkbench: async (shown) => new TraceWorkbench(shown),
  },
};

/** The value and the label of each kind, for a list to choose from. */
export const KIND_CHOICES = Object.entries(KINDS).map(([name, { label }]) => [name, label]);
