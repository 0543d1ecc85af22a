// Draws a piece's picture, with zoom, pinching, panning and quarter turns.

const CONTEXT = 1.5; // times the block's size, that shows when it is zoomed to
const MAX_SCALE = 8; // CSS pixels for one of the scan's

export class Viewer {
  #canvas;
  #image = null;
  #focus = null; // the block, in shares of the picture's sides
  #closeUp = null; // a sharper image of a region, which is given likewise
  #pointers = new Map(); // where each finger is
  #turns = 0;
  #scale = 1; // CSS pixels for one of the picture's
  #centre = [0, 0];
  #isWhole = true;

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#frame()).observe(canvas);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, this.#fromMiddle([event.clientX, event.clientY]));
    };
    canvas.ondblclick = () => this.toggleWhole();
    canvas.onpointerdown = ({ pointerId, clientX, clientY }) => {
      canvas.setPointerCapture(pointerId);
      this.#pointers.set(pointerId, [clientX, clientY]);
    };
    canvas.onpointermove = (event) => this.#dragged(event);
    canvas.onlostpointercapture = ({ pointerId }) => this.#pointers.delete(pointerId);
  }

  // The whole piece shows first: the block that was read may be the sender's.
  show(picture) {
    this.#image?.close();
    this.#closeUp?.image.close();
    [this.#image, this.#focus, this.#closeUp, this.#turns, this.#isWhole] = [picture?.image, picture?.focus, null, 0, true];
    this.#frame();
  }

  sharpen(image, region) {
    this.#closeUp = { image, region };
    this.#draw();
  }

  toggleWhole() {
    this.#isWhole = !this.#isWhole;
    this.#frame();
  }

  turn() {
    this.#turns = (this.#turns + 1) % 4;
    this.#frame();
  }

  // The point that lies `from` the canvas's middle stays where it is.
  zoom(factor, from = [0, 0]) {
    this.pan(...from);
    this.#scale = Math.min(this.#maxScale(), Math.max(0.05, this.#scale * factor));
    this.#isWhole = false;
    this.pan(-from[0], -from[1]);
  }

  pan(right, down) {
    for (let turn = 0; turn < this.#turns; turn++) [right, down] = [down, -right];
    this.#centre = [this.#centre[0] + right / this.#scale, this.#centre[1] + down / this.#scale];
    this.#draw();
  }

  // One finger pans. With two, the picture is stretched around the one that stands still.
  #dragged({ pointerId, clientX, clientY }) {
    const before = this.#pointers.get(pointerId);
    if (!before) return;
    this.#pointers.set(pointerId, [clientX, clientY]);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    const reach = ([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1]));
    if (other) this.zoom(reach([clientX, clientY]) / reach(before), this.#fromMiddle(other));
    else this.pan(before[0] - clientX, before[1] - clientY);
  }

  #fromMiddle([x, y]) {
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    return [x - left - width / 2, y - top - height / 2];
  }

  #maxScale() {
    return MAX_SCALE * (this.#closeUp ? this.#closeUp.image.width / this.#box(this.#closeUp.region)[2] : 1);
  }

  #box(shares) {
    const [x0, y0, x1, y1] = shares.map((share, edge) => share * (edge % 2 ? this.#image.height : this.#image.width));
    return [x0, y0, x1 - x0, y1 - y0];
  }

  #frame() {
    if (this.#image) {
      const onBlock = this.#focus && !this.#isWhole;
      const [x, y, width, height] = this.#box(onBlock ? this.#focus : [0, 0, 1, 1]);
      const [across, down] = this.#turns % 2 ? [height, width] : [width, height];
      const fitting = Math.min(this.#canvas.clientWidth / across, this.#canvas.clientHeight / down);
      this.#scale = Math.min(this.#maxScale(), fitting / (onBlock ? CONTEXT : 1));
      this.#centre = [x + width / 2, y + height / 2];
    }
    this.#draw();
  }

  #draw() {
    const canvas = this.#canvas;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((side) => side * devicePixelRatio);
    if (!this.#image) return;
    const pen = canvas.getContext("2d");
    pen.translate(canvas.width / 2, canvas.height / 2);
    pen.rotate((this.#turns * Math.PI) / 2);
    pen.scale(this.#scale * devicePixelRatio, this.#scale * devicePixelRatio);
    pen.translate(-this.#centre[0], -this.#centre[1]);
    pen.imageSmoothingQuality = "high";
    pen.drawImage(this.#image, 0, 0);
    if (this.#closeUp) pen.drawImage(this.#closeUp.image, ...this.#box(this.#closeUp.region));
    if (this.#focus) {
      Object.assign(pen, { strokeStyle: "#1a56c4", lineWidth: 1.5 / this.#scale });
      pen.strokeRect(...this.#box(this.#focus));
    }
  }
}
