// The parameter controls. Each is created once and reused, which preserves a drag or a text caret.

class ParameterControl {
  isEditing = false; // whether the text input holds a value that is not yet submitted

  /** `onSubmit` receives the value as text. Python validates it, and replies with the text to display. */
  constructor({ name, title, label, help, options, sliderValues, isCheckbox }, onSubmit) {
    const id = `sh-${name}-${Math.random().toString(36).slice(2)}`;
    this.error = createElement("div", { className: "sh-error", role: "alert", id: `${id}-error` });
    this.input = options.length
      ? createElement("select", { id }, ...options.map(([value, text]) => createElement("option", { value }, text)))
      : createElement("input", { id, type: isCheckbox ? "checkbox" : "text", maxLength: 200, autocomplete: "off", spellcheck: false });
    this.input.setAttribute("aria-describedby", this.error.id);
    const submitValue = (value) => {
      this.error.textContent = "";
      onSubmit(`${value}`);
    };
    this.input.oninput = () => (this.isEditing = this.input.type === "text");
    this.input.onblur = () => (this.isEditing = false);
    this.input.onchange = () => {
      this.isEditing = false;
      submitValue(isCheckbox ? this.input.checked : this.input.value);
    };
    this.root = createElement("div", { className: `sh-control sh-${name}`, title: help }, createElement("label", { htmlFor: id }, label), this.input);
    if (sliderValues) {
      const oninput = () => submitValue(this.sliderValues[this.slider.value]);
      this.slider = createElement("input", { type: "range", min: 0, ariaLabel: title, oninput });
      this.tickRow = createDiv("sh-ends");
      this.root.append(this.slider, this.tickRow);
    }
    this.root.append(this.error);
  }

  update({ text, sliderValues, sliderIndex, tickLabels, phases }) {
    if (this.input.type === "checkbox") this.input.checked = text === "on";
    else if (!this.isEditing) this.input.value = text;
    if (!sliderValues) return;
    this.sliderValues = sliderValues;
    Object.assign(this.slider, { max: sliderValues.length - 1, value: sliderIndex, ariaValueText: text });
    const ticks = phases ?? tickLabels.map((label) => [label]);
    if (this.tickCacheKey === `${ticks}`) return;
    this.tickCacheKey = `${ticks}`;
    this.tickRow.classList.toggle("sh-phases", !!phases);
    this.tickRow.replaceChildren(...ticks.map(([label, width]) => createElement("span", { style: width ? `flex: ${width}` : "" }, label)));
  }
}

class ControlPanel {
  controlCache = new Map();
  containers = { sliders: createDiv("sh-sliders"), front: createDiv("sh-fields"), more: createDiv("sh-fields") };

  /** `isPending(name)` returns whether a newer value of that parameter is queued for Python. */
  constructor(onSubmit, isPending) {
    this.onSubmit = onSubmit;
    this.isPending = isPending;
  }

  update(specs) {
    const elementsByContainer = { sliders: [], front: [], more: [] };
    for (const spec of specs) {
      const { name, container } = spec;
      const key = `${name} ${container}`;
      if (!this.controlCache.has(key)) this.controlCache.set(key, new ParameterControl(spec, (text) => this.onSubmit(name, text)));
      const control = this.controlCache.get(key);
      if (!this.isPending(name)) control.update(spec);
      elementsByContainer[container].push(control.root);
    }
    for (const [container, elements] of Object.entries(elementsByContainer)) {
      const parent = this.containers[container];
      for (const child of [...parent.children]) if (!elements.includes(child)) child.remove();
      elements.forEach((element, index) => {
        if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null);
      });
    }
  }

  showError({ name, text }) {
    for (const [key, { root, error }] of this.controlCache) {
      if (!key.startsWith(`${name} `) || !root.isConnected) continue;
      error.textContent = text;
      error.scrollIntoView({ block: "nearest" });
    }
  }

  clearErrors() {
    for (const { error } of this.controlCache.values()) error.textContent = "";
  }
}
