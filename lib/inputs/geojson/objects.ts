// Cuts a stream of GeoJSON into its features, so that only one is held at a time.
import { InputError } from '../../errors.js';
import { INPUT_LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';

/** The text of a member of a list of features, or of an outermost value without those members. */
export interface Piece {
  text: string;
  line: number;
  outermost: boolean;
}

const LIST_KEY = 'features';
/** RFC 8142 puts this before each feature of a sequence. */
export const RECORD_SEPARATOR = '\x1e';

export class FeatureCutter {
  private line = 1;
  private depth = 0;
  private inString = false;
  private escaped = false;
  /** The start of the outermost object's latest string. */
  private key = '';
  /** The depth of the list of features, while it is open. */
  private listDepth?: number;
  private outer?: Piece;
  private member?: Piece;

  constructor(private readonly file: string) {}

  /** The pieces that end in this text. */
  write(text: string): Piece[] {
    const done: Piece[] = [];
    let from = 0;
    const keep = (to: number): void => {
      this.keep(text.slice(from, to));
      from = to;
    };
    for (let i = 0; i < text.length; i++) {
      const character = text[i];
      if (character === '\n') this.line++;
      if (this.inString) this.readString(character);
      else if (character === '{' || character === '[') {
        if (this.depth <= (this.listDepth ?? 1)) keep(i);
        this.open(character);
      } else if (this.depth === 0) this.expectGap(character);
      else if (character === '"') [this.inString, this.key] = [true, ''];
      else if (character === '}' || character === ']') {
        if (this.depth <= (this.listDepth ?? 0) + 1) keep(i + 1);
        this.close(done);
      }
    }
    keep(text.length);
    return done;
  }

  end(): void {
    if (this.depth > 0) this.fail('the GeoJSON ends too early. Copy or export it again.');
  }

  private readString(character: string): void {
    if (this.escaped) this.escaped = false;
    else if (character === '\\') this.escaped = true;
    else if (character === '"') this.inString = false;
    else if (this.depth === 1 && this.key.length <= LIST_KEY.length) this.key += character;
  }

  private expectGap(character: string): void {
    if (character.trim() !== '' && character !== RECORD_SEPARATOR)
      this.fail('there is text outside the GeoJSON. Remove it.');
  }

  private open(bracket: string): void {
    const piece = (outermost: boolean): Piece => ({ text: '', line: this.line, outermost });
    if (this.depth === 0) [this.outer, this.key] = [piece(true), ''];
    if (this.depth === this.listDepth) this.member = piece(false);
    if (++this.depth > INPUT_LIMITS.geoJsonDepth)
      this.fail(
        `nested deeper than the limit of ${INPUT_LIMITS.geoJsonDepth} levels. Export it with plain properties.`,
      );
    const startsList =
      bracket === '[' && !this.member && (this.depth === 1 || (this.depth === 2 && this.key === LIST_KEY));
    if (startsList) this.listDepth = this.depth;
  }

  private close(done: Piece[]): void {
    if (this.depth-- === this.listDepth) this.listDepth = undefined;
    if (this.member && this.depth === this.listDepth) {
      done.push(this.member);
      this.member = undefined;
    } else if (this.outer && this.depth === 0) {
      done.push(this.outer);
      this.outer = undefined;
    }
  }

  private keep(text: string): void {
    const piece = this.member ?? this.outer;
    if (!piece) return;
    const betweenMembers = !this.member && this.listDepth !== undefined;
    piece.text += betweenMembers ? text.replace(/[\s,]+/g, '') : text;
    if (piece.text.length > INPUT_LIMITS.geoJsonFeatureBytes)
      this.fail(
        `an object is longer than the limit of ${grouped(INPUT_LIMITS.geoJsonFeatureBytes)} characters. Export only the points, each as a feature.`,
        piece.line,
      );
  }

  private fail(message: string, line = this.line): never {
    throw new InputError(`${this.file}, line ${line}: ${message}`);
  }
}
