// Says what a file is when it is not text, so that its user knows what to do with it.
import { InputError } from '../../errors.js';

const SIGNATURES: [string, RegExp][] = [
  ['a zip archive or an Excel workbook', /^504b0304/],
  ['an Excel workbook', /^d0cf11e0/],
  ['gzip-compressed', /^1f8b/],
  ['xz-compressed', /^fd377a58/],
  ['zstd-compressed', /^28b52ffd/],
  ['bzip2-compressed', /^425a68..314159/],
  ['a Parquet table', /^5041523115/],
  ['a PDF document', /^255044462d/],
  ['a tar archive', /^.{514}7573746172(00|202000)/],
];

/** Whether control characters are all through the text. A crash or a rotation leaves only a run of NULs in a log. */
function isMostlyControls(text: string): boolean {
  const lines = text.replace(/^\0+/, '').split('\n').filter(Boolean);
  return lines.filter((line) => /[^\t\r -\uffff]/.test(line)).length * 2 > lines.length;
}

/** `text` is `head` decoded. */
export function refuseUnlessText(head: Buffer, text: string, path: string, allowsStrayNuls = false): void {
  const hex = head.toString('hex', 0, 512);
  const format = SIGNATURES.find(([, signature]) => signature.test(hex));
  if (format) throw new InputError(`${path}: this is ${format[0]}, not text. Unpack it or save it as text.`);
  if (text.slice(0, 1024).includes('\0') && (!allowsStrayNuls || isMostlyControls(text)))
    throw new InputError(
      `${path}: this is a binary file, not text: it holds NUL characters. Convert it to text, such as CSV for a table.`,
    );
}
