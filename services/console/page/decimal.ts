// A number as people type it.

/** Reads a point or a comma as the decimal mark. Throws if it is no number, or the mark may group thousands. */
export function readDecimal(typed: string): number {
  const text = typed.normalize('NFKC').trim();
  if (!/^(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text))
    throw new Error(`"${text}" is not a number from 0 up, such as 2.5 or 1000.`);
  const value = Number(text.replace(',', '.'));
  // The page writes decimals with a point, so 1.125 is plain. Nobody ends a decimal as in 1.000.
  if (/^[1-9]\d{0,2}(,\d{3}|\.\d\d0)$/.test(text)) {
    const decimal = String(value).replace(/\.\d{3}$/, '$&0');
    throw new Error(`"${text}" can be read in two ways. Type ${text.replace(/[.,]/, '')} or ${decimal}.`);
  }
  return value;
}
