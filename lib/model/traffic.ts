// What users ask of the network: the kinds of traffic, and the classes that users are dealt into.

export const BYTES_PER_MBPS_MS = 1e6 / 8 / 1000;

/** What a handover takes under finite traffic, unless the scenario says. */
export const HANDOVER_MS = 40;

export interface DownloadTraffic {
  kind: 'downloads';
  fileBytes: number;
  /** Of all the users who have this traffic. */
  offeredMbps: number;
}

export interface VideoTraffic {
  kind: 'video';
  ladderMbps: number[];
  segmentSeconds: number;
  bufferSeconds: number;
  titleSeconds: number;
  abr: 'throughput' | 'bola';
}

export type Traffic = { kind: 'saturated' } | DownloadTraffic | VideoTraffic;
/** As a scenario writes it. */
export type TrafficSection = Pick<Traffic, 'kind'> &
  Partial<Omit<DownloadTraffic, 'kind'> & Omit<VideoTraffic, 'kind'>>;

export const TRAFFIC_DEFAULTS: { [Kind in Traffic['kind']]: Extract<Traffic, { kind: Kind }> } = {
  saturated: { kind: 'saturated' },
  downloads: { kind: 'downloads', fileBytes: 2e6, offeredMbps: 90 },
  video: {
    kind: 'video',
    ladderMbps: [0.3, 0.75, 1.2, 1.85, 2.85, 4.3],
    segmentSeconds: 2,
    bufferSeconds: 20,
    titleSeconds: 60,
    abr: 'throughput',
  },
};

export interface UserClass {
  /** Empty in a scenario without classes. */
  name: string;
  share: number;
  weight: number;
  minRateMbps: number;
  maxRateMbps?: number;
  /** Classes that take the scenario's traffic have the same object. */
  traffic: Traffic;
}

export interface TrafficSettings {
  traffic: TrafficSection;
  users: {
    minRateMbps: number;
    classes?: Record<string, Partial<Omit<UserClass, 'name' | 'traffic'>> & { traffic?: TrafficSection }>;
  };
}

export const trafficOf = (section: TrafficSection): Traffic =>
  ({ ...TRAFFIC_DEFAULTS[section.kind], ...section }) as Traffic;

/** Classes with no share of their own divide what the others leave. */
export function classesOf({ traffic: section, users }: TrafficSettings): UserClass[] {
  const written = Object.entries(users.classes ?? { '': {} });
  const open = written.filter(([, { share }]) => share === undefined).length;
  const left = Math.max(
    0,
    written.reduce((rest, [, { share = 0 }]) => rest - share, 1),
  );
  const common = trafficOf(section);
  return written.map(
    ([name, { share, weight = 1, minRateMbps = users.minRateMbps, maxRateMbps, traffic }]) => ({
      name,
      share: share ?? left / open,
      weight,
      minRateMbps,
      maxRateMbps,
      traffic: traffic ? trafficOf(traffic) : common,
    }),
  );
}

export const isFiniteKind = ({ kind }: Pick<Traffic, 'kind'>): boolean => kind !== 'saturated';

/** Some users' requests end, so what they ask for depends on what they have received. */
export const hasFiniteTraffic = (settings: TrafficSettings): boolean =>
  classesOf(settings).some(({ traffic }) => isFiniteKind(traffic));

/** The traffic service plays them. A testbed's clients are real, and its `traffic` is for `cellhaul load`. */
export const emulatesTraffic = (settings: TrafficSettings & { testbed?: object }): boolean =>
  !settings.testbed && hasFiniteTraffic(settings);

export const hasKind = (settings: TrafficSettings, kind: Traffic['kind']): boolean =>
  classesOf(settings).some(({ traffic }) => traffic.kind === kind);

/** A log's size for a title is that of its highest bitrate. */
export function titleMs({ titleSeconds, ladderMbps }: VideoTraffic, loggedBytes?: number): number {
  return Math.ceil(
    loggedBytes ? loggedBytes / (ladderMbps.at(-1)! * BYTES_PER_MBPS_MS) : titleSeconds * 1000,
  );
}

export const fileBytes = (traffic: DownloadTraffic, loggedBytes?: number): number =>
  Math.ceil(loggedBytes || traffic.fileBytes);

/** What a content takes of a cache, which holds a title whole and at every bitrate. Of several kinds, the largest. */
export function storedBytes(
  classes: readonly UserClass[],
  defaultBytes: number,
  loggedBytes?: number,
): number {
  const bytesUnder = ({ traffic }: UserClass): number => {
    if (traffic.kind === 'saturated') return loggedBytes || defaultBytes;
    if (traffic.kind === 'downloads') return fileBytes(traffic, loggedBytes);
    const allMbps = traffic.ladderMbps.reduce((sum, mbps) => sum + mbps);
    return Math.ceil(titleMs(traffic, loggedBytes) * allMbps * BYTES_PER_MBPS_MS);
  };
  return Math.max(...classes.map(bytesUnder));
}

/** What a user asks of one slot, beyond a request that takes all it is given. A missing or zero value asks nothing. */
export interface Need {
  waitingBytes?: number;
  weight?: number;
  maxMbps?: number;
  /** Of a viewer. */
  bufferMs?: number | null;
  /** The cell that last sent it anything. */
  servingCell?: string;
  /** A miss whose bytes cross the cell's backhaul for another request. */
  shared?: boolean;
}

export const takesBackhaul = ({ hit, shared }: { hit: boolean; shared?: boolean }): boolean =>
  !hit && !shared;

/** The most that the user can take in a slot of this length. */
export function capMbpsOf(need: Need | null | undefined, slotMs: number): number {
  const waitingMbps = need?.waitingBytes ? need.waitingBytes / (slotMs * BYTES_PER_MBPS_MS) : Infinity;
  return Math.min(need?.maxMbps || Infinity, waitingMbps);
}
