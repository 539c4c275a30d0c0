// Lazy Deferred Acceptance as a program, to copy: lda verify --quick --program "node examples/lda.js"
//
// It reads and writes one JSON message a line. Anything else that it has to say goes to standard error.

/** For one agent, the tier of each option that it lists. A Map, since a name may be any string. */
const levels = (tiers) => new Map(tiers.flatMap((tier, level) => tier.map((option) => [option, level])));

/** One run. It yields each batch of interviews, is resumed with the rankings, and returns the matching. */
function* lda(market, sequence) {
  const students = new Map();
  for (const [name, tiers] of Object.entries(market.students)) {
    students.set(name, { tiers, taken: 0, shortlist: new Set(), ranking: [null] });
  }
  const schools = new Map();
  for (const [name, { capacity, preferences }] of Object.entries(market.schools)) {
    const level = levels(preferences);
    // A school is struck for every student below `lastTier`, or interviewed and ranked below `worst`.
    const lastTier = capacity ? level.get(null) : -1;
    schools.set(name, { capacity, level, lastTier, worst: null, held: new Set(), ranking: [null] });
  }
  const isStruck = (name, school) => school.ranking.indexOf(name) > school.ranking.indexOf(school.worst);
  const worstHeld = (school) => school.ranking.findLast((name) => school.held.has(name));

  for (let name of sequence) {
    while (name !== undefined) {
      const student = students.get(name);
      // Step 1: interview the next tier until something is left on the shortlist.
      for (const c of student.shortlist) {
        if (c !== null && isStruck(name, schools.get(c))) student.shortlist.delete(c);
      }
      if (!student.shortlist.size) {
        const tier = student.tiers[student.taken++];
        const open = tier.filter((c) => c !== null && schools.get(c).level.get(name) <= schools.get(c).lastTier);
        if (open.length) {
          const answer = yield open.map((c) => [name, c]);
          student.ranking = answer.students[name];
          for (const c of open) schools.get(c).ranking = answer.schools[c];
        }
        student.shortlist = new Set(tier.includes(null) ? [...open, null] : open);
        continue;
      }
      // Step 2: apply to the best school, or stay unmatched.
      const best = student.ranking.find((c) => student.shortlist.has(c));
      if (best === null) break;
      const school = schools.get(best);
      school.held.add(name);
      // Step 3: a school over capacity rejects the worst student it holds, who goes on next.
      name = school.held.size > school.capacity ? worstHeld(school) : undefined;
      school.held.delete(name);
      // Step 4: a full school is struck for all who are known to be below the worst student it holds.
      if (school.held.size === school.capacity) {
        school.worst = worstHeld(school);
        school.lastTier = school.level.get(school.worst);
      }
    }
  }
  return Object.fromEntries([...schools].flatMap(([c, { held }]) => [...held].map((s) => [s, c])));
}

let run;
require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const message = JSON.parse(line);
    if (message.market) run = lda(message.market, message.sequence);
    const { value, done } = run.next(message);
    process.stdout.write(JSON.stringify(done ? { matching: value } : { interviews: value }) + "\n");
  });
