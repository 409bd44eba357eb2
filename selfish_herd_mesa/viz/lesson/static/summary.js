// The summary that a student hands in: each prediction and result, with the student's notes.

const FINAL_QUESTION = "In your own words: why do animals herd, and what keeps a herd moving?";
const REMOVED_PARTS = [{ id: "8", title: "Still more room", optional: true }]; // a stored notebook may contain these
const PRINT_STYLE = `.sh-paper { max-width: 46em; margin: 2em auto; padding: 0 1em; font: 11pt/1.4 ${FONT_FAMILY}; color: ${FOREGROUND_COLOUR}; }
  .sh-paper h2 { margin: 1.2em 0 0.3em; font-size: 1.15em; break-after: avoid; }
  .sh-paper p { margin: 0.3em 0; } .sh-paper dfn { font-weight: 700; font-style: normal; }
  .sh-paper .sh-run { margin: 0.5em 0; padding-left: 0.8em; border-left: 3px solid #c9d2db; break-inside: avoid; }
  .sh-own { min-height: 2.5em; padding: 0.4em; border: 1px solid #7d8996; white-space: pre-wrap; overflow-wrap: anywhere; }`;

function createRunElement({ question, choices, predictedChoice, isLate, actualChoice, text, query, wasModified }) {
  const createLabelledLine = (label, value) => createElement("p", {}, createElement("b", {}, `${label}: `), value);
  const predictionLine = createLabelledLine(isLate ? "After watching, I chose" : "I predicted", predictedChoice ?? "nothing");
  const choiceLines = choices.length ? [predictionLine, createLabelledLine("What happened", actualChoice)] : [];
  const queryText = wasModified ? `This herd was changed as it ran. A new one with its last settings: ${query}` : `To see it again: ${query}`;
  return createDiv("sh-run", createElement("p", {}, createElement("i", {}, question)), ...choiceLines, ...createParagraphs(text), createElement("small", {}, queryText));
}

function createEditableField(label, value, onInput, rows) {
  const oninput = (event) => onInput(event.target.value);
  return createElement("label", {}, label, createElement("textarea", { value, rows, maxLength: 5000, oninput }));
}

function createReadOnlyField(label, value) {
  return createDiv("", createElement("p", {}, createElement("b", {}, label)), createElement("p", { className: "sh-own" }, value));
}

class SummaryDialog {
  /** `onClear` is called after the student has erased the notebook. */
  constructor(notebook, onClear) {
    this.notebook = notebook;
    this.onClear = onClear;
    this.root = createElement("dialog", { className: "sh-summary", ariaLabel: "Your summary", onclose: () => this.printView?.remove() });
  }

  /** `createField` is createEditableField or createReadOnlyField. */
  createSummaryElements(createField) {
    const { notebook } = this;
    const { studentName, finalAnswer } = notebook.loadData();
    const isFinished = ({ id }) => notebook.isPartFinished(id);
    const requiredParts = this.parts.filter(({ optional }) => !optional);
    const listedParts = [...this.parts, ...REMOVED_PARTS].filter((part) => !part.optional || isFinished(part));
    listedParts.sort((first, second) => parseInt(first.id) - parseInt(second.id));
    return [
      createElement("h1", {}, "The selfish herd: my summary"),
      createField("My name", studentName, (text) => notebook.updateData((data) => (data.studentName = text)), 1),
      createElement("p", {}, `I have finished ${requiredParts.filter(isFinished).length} of the ${requiredParts.length} parts.`),
      ...listedParts.flatMap(({ id, title }) => {
        const { runs, notes } = notebook.getPart(id);
        const heading = createElement("h2", {}, `${id}. ${title}`);
        if (!runs.length) return [heading, createElement("p", {}, "Not finished.")];
        const notesField = createField(`What I learnt in part ${id}`, notes, (text) => notebook.updatePart(id, { notes: text }), 2);
        return [heading, ...runs.map(createRunElement), notesField];
      }),
      createElement("h2", {}, "To finish"),
      createField(FINAL_QUESTION, finalAnswer, (text) => notebook.updateData((data) => (data.finalAnswer = text)), 5),
      ...createParagraphs(CONFIG.conclusion),
    ];
  }

  show(parts) {
    this.parts = parts;
    this.root.oninput = () => this.updatePrintView();
    const summaryElements = this.createSummaryElements(createEditableField);
    const storageNotice = this.notebook.isPersistent
      ? "This is kept in this browser, and nowhere else."
      : "This browser cannot keep your work, so save it before you close the page.";
    const actions = createDiv("sh-row sh-actions",
      createButton("Print", () => window.print(), { className: "sh-primary" }),
      createButton("Save to hand in", () => downloadBlob("selfish-herd-summary.html", new Blob([this.exportHtml()], { type: "text/html" }))),
      createButton("Start afresh", () => this.clearNotebook()),
      createButton("Close", () => this.root.close()));
    this.root.replaceChildren(actions, createElement("p", { className: "sh-prompt" }, storageNotice), ...summaryElements);
    this.updatePrintView();
    this.root.showModal();
  }

  /** Put a read-only copy in the body for printing, because a dialog prints only its visible area. */
  updatePrintView() {
    this.printView?.remove();
    this.printView = createDiv("sh-paper", createElement("style", {}, PRINT_STYLE), ...this.createSummaryElements(createReadOnlyField));
    document.body.append(this.printView);
  }

  /** Return the summary as a standalone HTML document. */
  exportHtml() {
    return `<!doctype html><html lang="en"><meta charset="utf-8"><title>The selfish herd: my summary</title><body>${this.printView.outerHTML}</body></html>`;
  }

  clearNotebook() {
    if (!confirm("Erase every prediction, result and note in this browser?")) return;
    this.notebook.clear();
    this.root.close();
    this.onClear();
  }
}
