// The few links of each user that are worth considering, listed by cell.
import { linkModel } from '../../model/radio/link-model.js';
import { Groups } from '../../numeric/groups.js';
import { admit } from '../admission.js';
import { usableLinks, type MeasuredProblem } from '../bands.js';
import { bestLinks, handoverCosts, Links } from '../links.js';
import { capOf } from '../problem.js';
import { SILENT, TRANSMITS, type Group } from './carrier.js';

const STRONGEST_LINKS = 3;
const STRONGEST_HITS = 2;
/** A higher handover cost keeps a user where it is just as surely, and would lose its rate in rounding. */
const MOST_HANDOVER_COST = 10;

/** The problem with each link at its best: every other cell that may be silent is. */
function quietLinks(problem: MeasuredProblem, groups: Group[]): Links {
  const { userCount, linkStart, linkCell, powers } = problem;
  const model = linkModel(powers.radio);
  const usable = usableLinks(problem);
  const linkMbpsPerRb = new Float64Array(usable.length);
  groups.forEach(({ rules, endBlock }, group) => {
    if (rules === groups[group - 1]?.rules) return;
    for (let user = 0; user < userCount; user++) {
      let fixedMw = powers.otherMw[user];
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++)
        if (rules[linkCell[link]] === TRANSMITS) fixedMw += powers.linkMw[link];
      for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
        const rule = rules[linkCell[link]];
        if (!usable[link] || rule === SILENT || problem.resourceBlocks[linkCell[link]] < endBlock) continue;
        const signalMw = powers.linkMw[link];
        const sinr = model.sinr(signalMw, rule === TRANSMITS ? fixedMw : fixedMw + signalMw);
        linkMbpsPerRb[link] = Math.max(linkMbpsPerRb[link], model.mbpsPerRb(sinr));
      }
    }
  });
  return new Links({ ...problem, linkMbpsPerRb });
}

/** Of each user with a seat: that link, its strongest links and hits, and last slot's cell. One that `stays` in its seat has that alone. */
function shortlist(
  problem: MeasuredProblem,
  seats: Int32Array,
  strength: Float64Array,
  stays: (link: number) => boolean,
): number[] {
  const { linkStart, linkCell, linkCached, previousCell, handoverCost } = problem;
  const chosen: number[] = [];
  seats.forEach((seat, user) => {
    if (seat < 0) return;
    if (stays(seat)) return chosen.push(seat);
    const own: number[] = [];
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++)
      if (strength[link] > -Infinity) own.push(link);
    own.sort((a, b) => strength[b] - strength[a]);
    let hits = 0;
    own.forEach((link, rank) => {
      const strong = (linkCached[link] && hits++ < STRONGEST_HITS) || rank < STRONGEST_LINKS;
      const previous = handoverCost && linkCell[link] === previousCell?.[user];
      if (strong || previous || link === seat) chosen.push(link);
    });
  });
  return chosen;
}

export class Candidates {
  /** With the rates of `quietLinks`. Only candidates count as usable in it. */
  readonly links: Links;
  /** Per user, its strongest link with an RB to spare, or -1. A user with no seat has no candidate. */
  readonly seats: Int32Array;
  /** Per user, a rate so small that it stands for nothing. */
  readonly leastMbps: Float64Array;
  /** Cell m's candidates are start[m] up to start[m + 1]. */
  readonly start: Int32Array;
  readonly link: Int32Array;
  readonly user: Int32Array;
  readonly signalMw: Float64Array;
  /** What a Mbit/s on it counts for: less than 1 where it costs a handover. */
  readonly worth: Float64Array;
  /** The backhaul that a counted Mbit/s takes: 0 for a hit. */
  readonly backhaulUse: Float64Array;

  constructor(problem: MeasuredProblem, groups: Group[], settled?: Uint8Array) {
    const { cellCount, userCount, linkCell, linkCached, backhaulMbps, powers } = problem;
    const links = (this.links = quietLinks(problem, groups));
    const strength = links.logRate.map((logRate, link) =>
      logRate > -Infinity ? Math.log(powers.linkMw[link]) : logRate,
    );
    const stays = (link: number): boolean =>
      !!settled?.[links.user[link]] && linkCell[link] === problem.previousCell![links.user[link]];
    const liking = settled
      ? strength.map((own, link) => (stays(link) ? own + Number.MAX_SAFE_INTEGER : own))
      : strength;
    this.seats = admit(links, bestLinks(problem, liking), strength).link;
    const cellOf = new Int32Array(linkCell.length).fill(-1);
    for (const link of shortlist(problem, this.seats, strength, stays)) cellOf[link] = linkCell[link];
    ({ start: this.start, members: this.link } = new Groups(cellOf, cellCount));
    const cost = handoverCosts(links);
    for (let link = 0; link < cellOf.length; link++) if (cellOf[link] < 0) links.logRate[link] = -Infinity;

    this.user = this.link.map((link) => links.user[link]);
    this.signalMw = new Float64Array(this.link.length);
    this.worth = new Float64Array(this.link.length);
    this.backhaulUse = new Float64Array(this.link.length);
    this.leastMbps = new Float64Array(userCount).fill(Infinity);
    this.link.forEach((link, i) => {
      this.signalMw[i] = powers.linkMw[link];
      this.worth[i] = Math.exp(-Math.min(cost?.[link] ?? 0, MOST_HANDOVER_COST));
      this.backhaulUse[i] = linkCached[link] ? 0 : 1 / this.worth[i];
      const mostMbps = Math.min(
        links.problem.linkMbpsPerRb[link],
        capOf(problem, this.user[i]),
        linkCached[link] ? Infinity : backhaulMbps[linkCell[link]],
      );
      this.leastMbps[this.user[i]] = Math.min(this.leastMbps[this.user[i]], 1e-6 * mostMbps * this.worth[i]);
    });
  }
}
