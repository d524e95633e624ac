// Turns a cell's shares of airtime into one owner for each RB group in each subframe.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "grant.h"

namespace cellhaul {

/**
 * Each user earns credit in a band at the rate of its airtime, and pays one for each group that it owns.
 * A subframe is coded at the worst of the user's groups, so a user may wait a little for groups of like quality.
 */
class AirtimeScheduler {
 public:
  /** Per group, the user's spectral efficiency. It is 0, or absent, where the user cannot be served. */
  using Efficiencies = std::vector<double>;

  /**
   * A band's granted airtime is rounded up to whole groups, and those are busy in every subframe. A group that
   * came and went would make the neighbours' users report a quality that does not last.
   */
  void hold(const CellGrant& grant, int groupCount, int groupBlocks) {
    claims.clear();
    for (const UserGrant& user : grant.users) claims.push_back({user, std::vector<double>(grant.bands.size())});
    bandOf.assign(groupCount, NONE);
    const auto groupAt = [&](int block) { return std::min(groupCount, (block + groupBlocks - 1) / groupBlocks); };
    std::vector<bool> needed(grant.bands.size());
    for (Claim& claim : claims) {
      const std::vector<double>& airtime = claim.grant.airtime;
      const size_t band = std::max_element(airtime.begin(), airtime.end()) - airtime.begin();
      if (airtime[band] == 0) continue;
      needed[band] = true;
      if (airtime[band] < SLIGHT_AIRTIME) claim.credit[band] = HEAD_START_GROUPS;
    }
    int block = 0;
    for (size_t band = 0; band < grant.bands.size(); band++) {
      const int first = groupAt(block);
      block += grant.bands[band].resourceBlocks;
      if (!grant.bands[band].transmits) continue;
      double airtime = 0;
      for (const UserGrant& user : grant.users) airtime += user.airtime[band];
      // A download's last few bytes take next to no airtime, and still need a group.
      const double negligible = needed[band] ? std::min(NEGLIGIBLE_GROUPS, airtime / 2) : NEGLIGIBLE_GROUPS;
      const int busy = std::ceil(std::min(1.0, airtime) * (groupAt(block) - first) - negligible);
      std::fill_n(bandOf.begin() + first, busy, band);
    }
  }

  /** Per group, the user that owns it in the next subframe, or NONE. */
  std::vector<int> nextSubframe(const std::function<Efficiencies(int user)>& efficienciesOf) {
    const int groupCount = bandOf.size();
    for (Claim& claim : claims) {
      claim.efficiency = efficienciesOf(claim.grant.user);
      claim.efficiency.resize(groupCount);
      claim.groups.clear();
    }
    std::vector<std::vector<Claim*>> rivals(groupCount);
    for (int group = 0; group < groupCount; group++) rivals[group] = earn(group);

    std::vector<Claim*> owners(groupCount);
    for (int pass = 0; pass < PASSES; pass++) {
      for (int group = 0; group < groupCount; group++) {
        if (rivals[group].empty()) continue;
        if (owners[group]) release(*owners[group], group);
        owners[group] = mostDeserving(rivals[group], group);
        take(*owners[group], group);
      }
    }
    for (const Claim& claim : claims)
      for (int group : harmfulGroups(claim)) owners[group] = nullptr;
    std::vector<int> users;
    for (const Claim* owner : owners) users.push_back(owner ? owner->grant.user : NONE);
    return users;
  }

 private:
  /** How many groups of credit outweigh one group's worth of rate lost to unlike qualities. */
  static constexpr double PATIENCE_GROUPS = 8;
  static constexpr double NEGLIGIBLE_GROUPS = 1e-3;
  /** With so little, a user might never earn a group beside others. It starts with one, and one for a block error. */
  static constexpr double SLIGHT_AIRTIME = 0.01, HEAD_START_GROUPS = 2;
  /** The first pass fills the subframe, and the others reconsider each group beside the rest. */
  static constexpr int PASSES = 3;

  struct Claim {
    UserGrant grant;
    /** Per band, in groups. */
    std::vector<double> credit;
    Efficiencies efficiency = {};
    /** Those that it owns in this subframe. */
    std::vector<int> groups = {};
  };

  /** Shares one subframe of the group among those who can use it, and returns them. */
  std::vector<Claim*> earn(int group) {
    const int band = bandOf[group];
    std::vector<Claim*> rivals;
    if (band == NONE) return rivals;
    double airtime = 0;
    for (Claim& claim : claims) {
      if (claim.grant.airtime[band] == 0 || claim.efficiency[group] == 0) continue;
      rivals.push_back(&claim);
      airtime += claim.grant.airtime[band];
    }
    for (Claim* claim : rivals) claim->credit[band] += claim->grant.airtime[band] / airtime;
    return rivals;
  }

  Claim* mostDeserving(const std::vector<Claim*>& rivals, int group) const {
    Claim* best = nullptr;
    double bestScore = -INFINITY;
    for (Claim* claim : rivals) {
      const double score = claim->credit[bandOf[group]] - PATIENCE_GROUPS * lostGroups(*claim, group);
      if (score <= bestScore) continue;
      best = claim;
      bestScore = score;
    }
    return best;
  }

  /** The rate, in groups, that is lost by coding this group together with those that the user owns. */
  static double lostGroups(const Claim& claim, int group) {
    if (claim.groups.empty()) return 0;
    double worst = INFINITY, inverseSum = 0;
    for (int owned : claim.groups) {
      worst = std::min(worst, claim.efficiency[owned]);
      inverseSum += 1 / claim.efficiency[owned];
    }
    const double added = claim.efficiency[group];
    return added >= worst ? 1 - worst / added : (worst - added) * inverseSum;
  }

  /** The user's poorest groups, where it decodes more in this subframe without them. */
  static std::vector<int> harmfulGroups(const Claim& claim) {
    std::vector<int> groups = claim.groups;
    std::stable_sort(groups.begin(), groups.end(), [&](int a, int b) { return claim.efficiency[a] < claim.efficiency[b]; });
    const auto rateWithout = [&](size_t poorest) { return claim.efficiency[groups[poorest]] * (groups.size() - poorest); };
    size_t best = 0;
    for (size_t poorest = 1; poorest < groups.size(); poorest++)
      if (rateWithout(poorest) > rateWithout(best)) best = poorest;
    groups.resize(best);
    return groups;
  }

  void take(Claim& claim, int group) {
    claim.groups.push_back(group);
    claim.credit[bandOf[group]]--;
  }

  void release(Claim& claim, int group) {
    claim.groups.erase(std::find(claim.groups.begin(), claim.groups.end(), group));
    claim.credit[bandOf[group]]++;
  }

  std::vector<Claim> claims;
  /** Per group; NONE where the cell is silent. */
  std::vector<int> bandOf;
};

}  // namespace cellhaul
