// The student's predictions, results and notes. They are stored in localStorage, and are never sent.

const NOTEBOOK_STORAGE_KEY = "selfish-herd-lesson";
const NOTEBOOK_FORMAT_VERSION = 1;
const MAX_RUNS_PER_PART = 6; // the first run and the most recent ones

const createEmptyNotebookData = () => ({ studentName: "", finalAnswer: "", parts: {} });
const createEmptyPartRecord = () => ({ runs: [], notes: "", pendingPrediction: null });
const mapValues = (object, convert) => Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value)]));

// The keys in the serializers below are the stored format. Changing one requires a new version.

function serializePrediction({ question, choices, predictedChoice, isLate }) {
  return { question: question, choices: choices, predicted: predictedChoice, late: isLate };
}

function deserializePrediction(json) {
  return { question: json.question, choices: json.choices, predictedChoice: json.predicted, isLate: json.late };
}

function serializeRun(run) {
  return { ...serializePrediction(run), happened: run.actualChoice, text: run.text, address: run.query, meddled: run.wasModified };
}

function deserializeRun(json) {
  return { ...deserializePrediction(json), actualChoice: json.happened, text: json.text, query: json.address, wasModified: json.meddled };
}

function serializeNotebook(data) {
  return {
    format_version: NOTEBOOK_FORMAT_VERSION,
    name: data.studentName,
    words: data.finalAnswer,
    parts: mapValues(data.parts, (part) => ({
      runs: part.runs.map(serializeRun),
      words: part.notes,
      guess: part.pendingPrediction && serializePrediction(part.pendingPrediction),
    })),
  };
}

/** Throws if `json` has another format version, or is malformed. */
function deserializeNotebook(json) {
  if (json.format_version !== NOTEBOOK_FORMAT_VERSION) throw new Error(`Unsupported notebook format_version: ${json.format_version}`);
  return {
    studentName: json.name,
    finalAnswer: json.words,
    parts: mapValues(json.parts, (part) => ({
      runs: (part.runs ?? []).map(deserializeRun),
      notes: part.words ?? "",
      pendingPrediction: part.guess ? deserializePrediction(part.guess) : null,
    })),
  };
}

/** Return whether a prediction or a run, which may be null, refers to the question of `content`. */
const matchesQuestion = (record, content) => record?.question === content.question && `${record.choices}` === `${content.choices}`;

class Notebook {
  data = createEmptyNotebookData();
  isPersistent = true; // false if localStorage is unavailable or unreadable; it is then never written

  /** Reload and return the data. Every access does this, because another tab may have written. */
  loadData() {
    if (!this.isPersistent) return this.data;
    try {
      const json = JSON.parse(localStorage.getItem(NOTEBOOK_STORAGE_KEY));
      this.data = json === null ? createEmptyNotebookData() : deserializeNotebook(json);
    } catch {
      this.isPersistent = false;
    }
    return this.data;
  }

  /** Call `mutate` on the current data, and store the result. */
  updateData(mutate) {
    mutate(this.loadData());
    try {
      if (this.isPersistent) localStorage.setItem(NOTEBOOK_STORAGE_KEY, JSON.stringify(serializeNotebook(this.data)));
    } catch {
      this.isPersistent = false;
    }
  }

  getPart(partId) {
    return this.loadData().parts[partId] ?? createEmptyPartRecord();
  }

  isPartFinished(partId) {
    return this.getPart(partId).runs.length > 0;
  }

  updatePart(partId, changes) {
    const part = { ...this.getPart(partId), ...changes };
    this.updateData((data) => (data.parts[partId] = part));
  }

  /** Return the pending prediction for the question of `content`. It `isLate` if it was made after watching the run. */
  getPrediction(content) {
    const prediction = this.getPart(content.partId).pendingPrediction;
    if (!matchesQuestion(prediction, content)) return { predictedChoice: null, isLate: false };
    return { predictedChoice: prediction.predictedChoice, isLate: !!prediction.isLate };
  }

  setPrediction({ partId, question, choices }, predictedChoice, isLate) {
    this.updatePart(partId, { pendingPrediction: { question, choices, predictedChoice, isLate } });
  }

  /** Store a run, and clear the part's pending prediction. */
  recordRun(partId, run) {
    const [firstRun, ...laterRuns] = [...this.getPart(partId).runs, run];
    this.updatePart(partId, { pendingPrediction: null, runs: [firstRun, ...laterRuns.slice(1 - MAX_RUNS_PER_PART)] });
  }

  clear() {
    this.data = createEmptyNotebookData();
    this.isPersistent = true;
    try {
      localStorage.removeItem(NOTEBOOK_STORAGE_KEY);
    } catch {
      this.isPersistent = false;
    }
  }
}
