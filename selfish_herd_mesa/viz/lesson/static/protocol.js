// Converts between the JSON messages of protocol.py and the objects that the other scripts use.

const STATE_SECTIONS = ["view", "frame", "story", "panel"];
const PACKED_ARRAY_TYPES = { u1: Uint8Array, u2: Uint16Array, f8: Float64Array };

/** One factory for each command class in protocol.py. */
const Commands = {
  refresh: () => ({ action: "look" }),
  setView: (traitName, value) => ({ action: "set", name: traitName, value }),
  step: (stepCount) => ({ action: "step", count: stepCount }),
  inspect: (animalId) => ({ action: "inspect", id: animalId }),
  constructDomain: (byAngle) => ({ action: "construct", byAngle }),
  strike: (point) => ({ action: "strike", point }),
  openQuery: (query) => ({ action: "open", query }),
  navigate: (partId, sceneId) => ({ action: "go", part: partId, scene: sceneId }),
  setParameter: (name, text) => ({ action: "change", name, value: text }),
  reset: (incrementSeed) => ({ action: "reset", another: incrementSeed }),
  movePlayer: (point) => ({ action: "place", point }),
  startSweep: () => ({ action: "sweep" }),
  exportMeasures: () => ({ action: "measures" }),
  exportHerd: () => ({ action: "herd" }),
  exportCommandLine: () => ({ action: "command" }),
};

const serializeRequest = ({ id, commands }) => ({ ticket: id, orders: commands });

/** Replace each result of Python's pack_array with a list of numbers, or a list of rows. */
function unpackArrays(value) {
  if (value?.constructor !== Object) return value;
  if (value.packed === undefined) {
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, unpackArrays(child)]));
  }
  const { packed: base64, kind: dtype, least: minimum, unit: resolution } = value;
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const levels = new PACKED_ARRAY_TYPES[dtype](bytes.buffer);
  if (!Array.isArray(minimum)) return Array.from(levels, (level) => minimum + resolution * level);
  const columnCount = minimum.length;
  return Array.from({ length: levels.length / columnCount }, (_, row) =>
    minimum.map((columnMinimum, column) => columnMinimum + resolution * levels[row * columnCount + column]));
}

/** Return a state section after a delta, in which null removes a key. */
function applyDelta(section, delta) {
  const entries = Object.entries({ ...section, ...unpackArrays(delta) });
  return Object.fromEntries(entries.filter(([, value]) => value !== null));
}

/** A colouring has a continuous scale, or categories, or neither. */
function deserializeColouring(json) {
  return {
    scaleName: json.scale,
    values: json.tones,
    categories: json.classes?.map(([label, colour, shapeIndex]) => ({ label, colour, shapeIndex })),
    categoryIndices: json.of,
  };
}

/** A cell is [x, y, loops]. A loop lists vertices as [dx, dy], and arcs as [angle, sweep, radius]. */
function deserializeInspection(json) {
  return {
    id: json.id,
    index: json.row,
    view: json.view,
    targetRange: json.target,
    visibleCell: json.domain,
    visibleArea: json.area,
    fullCell: json.whole,
    fullArea: json.wholeArea,
    risk: json.risk,
    rule: json.rule, // only if the animal does not use its probes
    rayAngles: json.rays,
    probeGrades: json.grades,
    probeCell: json.there, // the domain at the best probe
    probeArea: json.areaThere,
    probeDistance: json.distance,
  };
}

function deserializeFrame(json) {
  return {
    runNumber: json.run,
    step: json.step,
    ids: json.ids,
    positions: json.positions,
    headings: json.headings,
    views: json.views,
    colouring: deserializeColouring(json.paint),
    hunters: json.hunters.map(([chaseId, x, y, heading]) => ({ chaseId, position: [x, y], heading })),
    hasHunters: json.hunted,
    arenaSize: json.arena,
    period: json.period,
    radius: json.radius, // vision_radius
    dangerValues: json.dangers,
    bestProbes: json.best,
    pairs: json.pairs,
    inspection: json.inspected && deserializeInspection(json.inspected),
    // The remaining entries come from the trial.
    trialProgress: json.progress,
    trialStarted: json.watched,
    pauseSeconds: json.dwell,
    readout: json.readout,
    playerIndex: json.you,
    playerBounds: json.field,
    strikePoints: json.pins,
    hidesDanger: json.withheld,
    offspringCounts: json.young,
    alarmed: json.alarmed,
    exposedIndices: json.ringed,
  };
}

function deserializeStage({ fence, row, cell, area }) {
  const [normalX, normalY, offset] = fence ?? [];
  return { halfPlane: fence && { normalX, normalY, offset }, neighbourIndex: row, cell, area };
}

function deserializeControl(json) {
  return {
    name: json.name,
    title: json.title,
    label: json.label,
    help: json.help,
    text: json.text,
    isCheckbox: json.switch,
    options: json.options,
    container: json.place,
    sliderValues: json.stops,
    sliderIndex: json.stop,
    tickLabels: json.ends,
    phases: json.phases,
  };
}

function deserializeTrialResult(json) {
  return { choiceIndex: json.outcome, text: json.text, followUp: json.then, wasModified: json.meddled };
}

function deserializeContent(json) {
  return {
    partId: json.part,
    parts: json.parts.map(([id, title, optional]) => ({ id, title, optional })),
    sceneId: json.scene, // empty except in free play
    scenes: json.scenes.map(([id, title]) => ({ id, title })),
    title: json.title,
    text: json.text,
    glossary: json.words,
    question: json.question,
    choices: json.choices,
    trialNumber: json.trial,
    trialResult: json.verdict && deserializeTrialResult(json.verdict),
    canSweep: json.sweeps,
    controls: json.controls.map(deserializeControl),
    query: json.address,
  };
}

/** `sections` holds the complete value of each state section that the reply changed. */
function deserializeReply(json, sections) {
  return {
    frame: sections.frame && deserializeFrame(sections.frame),
    content: sections.story && deserializeContent(sections.story),
    charts: sections.panel?.charts,
    strikes: json.strikes,
    stages: json.stages?.map(deserializeStage),
    navigationNotice: json.notice, // defined, and usually empty, after each navigation
    validationError: json.refusal,
    file: json.file,
    commandLine: json.command,
    error: json.error,
  };
}
