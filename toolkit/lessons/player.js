// <rewardspikes-player> gives the GIF inside it a play button and a time slider.
// A browser cannot pause a GIF, so each frame is cut out as a GIF of its own and drawn on a canvas.
if (!customElements.get("rewardspikes-player")) {
  const EXTENSION = 0x21, IMAGE = 0x2c, GRAPHIC_CONTROL = 0xf9, TRAILER = 0x3b;
  const paletteBytes = (flags) => (flags & 0x80 ? 6 << (flags & 7) : 0);

  function framesOf(gif) {
    let at = 13 + paletteBytes(gif[10]);
    const header = gif.subarray(0, at), frames = [];
    let control = new Uint8Array(8);
    while (gif[at] === EXTENSION || gif[at] === IMAGE) {
      const start = at;
      at += gif[start] === IMAGE ? 11 + paletteBytes(gif[start + 9]) : 2;
      while (gif[at]) at += gif[at] + 1;
      const block = gif.subarray(start, ++at);
      if (block[0] === IMAGE) {
        const parts = [header, control, block, Uint8Array.of(TRAILER)];
        const milliseconds = 10 * (control[4] + 256 * control[5]);
        frames.push({ file: new Blob(parts, { type: "image/gif" }), milliseconds });
      } else if (block[1] === GRAPHIC_CONTROL) {
        control = block;
      }
    }
    return frames;
  }

  customElements.define("rewardspikes-player", class extends HTMLElement {
    connectedCallback() {
      // While a page is being parsed, the element does not have its picture yet.
      setTimeout(() => this.frames || this.build());
    }

    disconnectedCallback() {
      if (this.playing) this.setPlaying(false);
    }

    build() {
      const image = this.querySelector("img");
      const bytes = atob(image.src.split(",")[1]);
      this.frames = framesOf(Uint8Array.from(bytes, (letter) => letter.charCodeAt(0)));
      this.innerHTML = `
        <div style="display: flex; gap: 1em; align-items: center; max-width: 36em">
          <button type="button" style="width: 6em; padding: 0.3em">Play</button>
          <input type="range" aria-label="Time" style="flex: 1" max="${this.frames.length - 1}">
        </div>
        <canvas role="img" style="max-width: 100%"></canvas>`;
      [this.button, this.slider, this.canvas] = this.querySelectorAll("button, input, canvas");
      this.canvas.setAttribute("aria-label", image.alt);
      this.button.onclick = () => this.setPlaying(!this.playing);
      this.slider.oninput = () => {
        this.setPlaying(false);
        this.show(this.slider.valueAsNumber);
      };
      this.drawn = -1;
      // It rests on its last frame, which has the whole of each trace.
      this.show(this.frames.length - 1);
    }

    // A frame holds only what has changed, so going back means drawing from the first again.
    async show(index) {
      this.slider.value = this.wanted = index;
      if (this.drawing) return;
      this.drawing = true;
      const sheet = (this.sheet ??= document.createElement("canvas"));
      while (this.drawn !== this.wanted) {
        const next = this.drawn < this.wanted ? this.drawn + 1 : 0;
        const patch = await createImageBitmap(this.frames[next].file);
        if (!next) [sheet.width, sheet.height] = [patch.width, patch.height];
        sheet.getContext("2d").drawImage(patch, 0, 0);
        patch.close();
        this.drawn = next;
      }
      [this.canvas.width, this.canvas.height] = [sheet.width, sheet.height];
      this.canvas.getContext("2d").drawImage(sheet, 0, 0);
      this.dataset.frame = this.drawn;
      this.drawing = false;
    }

    setPlaying(playing) {
      this.playing = playing;
      this.button.textContent = playing ? "Pause" : "Play";
      clearTimeout(this.timer);
      if (playing) this.advance();
    }

    advance() {
      const index = (this.wanted + 1) % this.frames.length;
      this.show(index);
      if (index === this.frames.length - 1) this.setPlaying(false);
      else this.timer = setTimeout(() => this.advance(), this.frames[index].milliseconds);
    }
  });
}
