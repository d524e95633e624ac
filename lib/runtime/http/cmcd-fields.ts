// Where a request carries CMCD (CTA-5004). It describes the player, and says nothing of the content or of who may have it.

export const isCmcdHeader = (name: string): boolean => /^cmcd-(object|request|session|status)$/i.test(name);

const isCmcdParameter = (parameter: string): boolean => /^CMCD(=|$)/.test(parameter);

/** Takes `parameter`, as in `CMCD=bl%3D0`, out of a URL. The rest stays byte for byte, since it may be signed. */
export function splitCmcd(url: string): { url: string; parameter?: string } {
  const mark = url.indexOf('?');
  if (mark < 0 || !url.includes('CMCD', mark)) return { url };
  const parameters = url.slice(mark + 1).split('&');
  const others = parameters.filter((parameter) => !isCmcdParameter(parameter));
  return {
    url: url.slice(0, mark) + (others.length > 0 ? `?${others.join('&')}` : ''),
    parameter: parameters.findLast(isCmcdParameter),
  };
}
