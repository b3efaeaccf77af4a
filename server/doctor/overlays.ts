import { TextPainter } from '../../native/pango.ts';
import { messageOf } from '../base/errors.ts';
import { type Finding, ok, warning } from './finding.ts';

/** This has a letter each of Latin, Arabic, Devanagari and Chinese. */
const SAMPLE = 'A ب क 中';
const STYLE = { fontPixels: 16, margin: 0, most: { width: 200, height: 40 } };

export function checkOverlays(): Finding[] {
  let painter: TextPainter;
  try {
    painter = new TextPainter();
  } catch (error) {
    return [warning(`overlays cannot be drawn (${messageOf(error)})`, 'install Pango and a font')];
  }
  const { unknownCharacters } = painter.draw(SAMPLE, STYLE);
  painter.close();
  if (unknownCharacters === 0) return [ok('overlays can be drawn')];
  return [warning('no font has the letters of some scripts, for overlays', 'install Unifont or the Noto fonts')];
}
