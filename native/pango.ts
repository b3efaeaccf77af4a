// Draws text with the system's Pango and Cairo, which find a font for every script and shape it. They are loaded on
// first use, so a gateway without overlays does not need them.
import koffi, { type LibraryHandle } from 'koffi';
import type { Pointer } from './library.ts';
import type { Size } from './yuv.ts';

/** This library brings Pango, Cairo and GLib along, and their functions are found through it. */
const LIBRARY = 'libpangocairo-1.0.so.0';
/** Pango measures in this many units to a pixel. */
const PANGO_SCALE = 1024;
const PANGO_WRAP_WORD_CHAR = 2;
const CAIRO_FORMAT_RGB24 = 1;
const CAIRO_ANTIALIAS_GRAY = 2;

let library: LibraryHandle | undefined;

function declare<Result = void>(prototype: string) {
  let bound: ((...args: unknown[]) => unknown) | undefined;
  return (...args: (Pointer | number | string | ArrayBufferView)[]): Result => {
    library ??= koffi.load(LIBRARY);
    bound ??= library.func(prototype);
    return bound(...args) as Result;
  };
}

const newFontMap = declare<Pointer>('void *pango_cairo_font_map_new()');
const newContext = declare<Pointer>('void *pango_font_map_create_context(void *)');
const newLayout = declare<Pointer>('void *pango_layout_new(void *)');
const unref = declare('void g_object_unref(void *)');
const newFontOptions = declare<Pointer>('void *cairo_font_options_create()');
const setAntialias = declare('void cairo_font_options_set_antialias(void *, int)');
const setFontOptions = declare('void pango_cairo_context_set_font_options(void *, void *)');
const freeFontOptions = declare('void cairo_font_options_destroy(void *)');
const parseFont = declare<Pointer>('void *pango_font_description_from_string(const char *)');
const setFont = declare('void pango_layout_set_font_description(void *, void *)');
const freeFont = declare('void pango_font_description_free(void *)');
const setText = declare('void pango_layout_set_text(void *, void *, int)');
const setWidth = declare('void pango_layout_set_width(void *, int)');
const setWrap = declare('void pango_layout_set_wrap(void *, int)');
const getExtents = declare('void pango_layout_get_pixel_extents(void *, void *, void *)');
const countUnknownGlyphs = declare<number>('int pango_layout_get_unknown_glyphs_count(void *)');
const newSurface = declare<Pointer>('void *cairo_image_surface_create_for_data(void *, int, int, int, int)');
const freeSurface = declare('void cairo_surface_destroy(void *)');
const newCairo = declare<Pointer>('void *cairo_create(void *)');
const freeCairo = declare('void cairo_destroy(void *)');
const setColour = declare('void cairo_set_source_rgb(void *, double, double, double)');
const moveTo = declare('void cairo_move_to(void *, double, double)');
const showLayout = declare('void pango_cairo_show_layout(void *, void *)');

export interface TextStyle {
  fontPixels: number;
  /** The black border around the text. */
  margin: number;
  /** The text is wrapped at this width, and cut off at this height. */
  most: Size;
}

/** White text on black, as tightly packed BGRx. Its sides are even, unless `most` cuts them off. */
export interface TextImage extends Size {
  readonly data: Uint8Array;
  /** How many characters no font has. Each is drawn as a box with its number. */
  readonly unknownCharacters: number;
}

export class TextPainter {
  #layout: Pointer | undefined;

  /** Throws if Pango is not installed. */
  constructor() {
    const fonts = newFontMap();
    const context = newContext(fonts);
    const options = newFontOptions();
    // A desktop may ask for coloured fringes, which suit only its own monitor.
    setAntialias(options, CAIRO_ANTIALIAS_GRAY);
    setFontOptions(context, options);
    freeFontOptions(options);
    this.#layout = newLayout(context);
    setWrap(this.#layout, PANGO_WRAP_WORD_CHAR);
    // The layout keeps these two alive.
    unref(context);
    unref(fonts);
  }

  /** The text is never read as markup. */
  draw(text: string, { fontPixels, margin, most }: TextStyle): TextImage {
    const layout = this.#layout;
    if (!layout) throw new Error('the text painter is closed');
    const font = parseFont(`sans-serif ${fontPixels}px`);
    setFont(layout, font);
    freeFont(font);
    setWidth(layout, Math.max(most.width - 2 * margin, 1) * PANGO_SCALE);
    // Buffer.from replaces half a surrogate pair, which Pango would complain of. Pango copies up to a NUL.
    const utf8 = Buffer.from(`${text.replaceAll('\0', ' ')}\0`);
    setText(layout, utf8, -1);
    const logical = new Int32Array(4);
    getExtents(layout, new Int32Array(4), logical);
    const [left = 0, top = 0, textWidth = 0, textHeight = 0] = logical;
    const side = (pixels: number, limit: number) => Math.min(2 * Math.ceil(pixels / 2 + margin), limit);
    const width = side(textWidth, most.width);
    const height = side(textHeight, most.height);

    // Cairo keeps the address between calls, so the memory must lie outside V8's heap, which moves things.
    const data = new Uint8Array(new ArrayBuffer(4 * width * height));
    const surface = newSurface(data, CAIRO_FORMAT_RGB24, width, height, 4 * width);
    const cairo = newCairo(surface);
    setColour(cairo, 1, 1, 1);
    moveTo(cairo, margin - left, margin - top);
    showLayout(cairo, layout);
    freeCairo(cairo);
    freeSurface(surface);
    return { data, width, height, unknownCharacters: countUnknownGlyphs(layout) };
  }

  close(): void {
    if (this.#layout) unref(this.#layout);
    this.#layout = undefined;
  }
}
