// Draws a piece's picture, with zoom, panning and quarter turns.

const CONTEXT = 1.5; // times the block's size, that shows when it is zoomed to
const MAX_SCALE = 8;

export class Viewer {
  #canvas;
  #image = null;
  #focus = null; // the block, in shares of the picture's sides
  #turns = 0;
  #scale = 1; // CSS pixels for one of the picture's
  #centre = [0, 0];
  #isWhole = true;

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => this.#frame()).observe(canvas);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15);
    };
    canvas.ondblclick = () => this.toggleWhole();
    canvas.onpointerdown = ({ pointerId, clientX, clientY }) => {
      canvas.setPointerCapture(pointerId);
      canvas.onpointermove = (moved) => {
        this.pan(clientX - moved.clientX, clientY - moved.clientY);
        ({ clientX, clientY } = moved);
      };
    };
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  }

  // The whole piece shows first: the block that was read may be the sender's.
  show(image, focus) {
    this.#image?.close();
    [this.#image, this.#focus, this.#turns, this.#isWhole] = [image, focus, 0, true];
    this.#frame();
  }

  toggleWhole() {
    this.#isWhole = !this.#isWhole;
    this.#frame();
  }

  turn() {
    this.#turns = (this.#turns + 1) % 4;
    this.#frame();
  }

  zoom(factor) {
    this.#scale = Math.min(MAX_SCALE, Math.max(0.05, this.#scale * factor));
    this.#isWhole = false;
    this.#draw();
  }

  pan(right, down) {
    for (let turn = 0; turn < this.#turns; turn++) [right, down] = [down, -right];
    this.#centre = [this.#centre[0] + right / this.#scale, this.#centre[1] + down / this.#scale];
    this.#draw();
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
      this.#scale = Math.min(MAX_SCALE, fitting / (onBlock ? CONTEXT : 1));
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
    if (this.#focus) {
      Object.assign(pen, { strokeStyle: "#1a56c4", lineWidth: 1.5 / this.#scale });
      pen.strokeRect(...this.#box(this.#focus));
    }
  }
}
