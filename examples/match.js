// Deferred acceptance on strict lists. Try `lda verify --quick --strict-program "node examples/match.js"`.
function match({ students, schools, capacities }) {
  const held = new Map(Object.keys(schools).map((school) => [school, []]));
  const ranks = new Map(Object.entries(schools).map(([school, list]) => [school, new Map(list.map((s, i) => [s, i]))]));
  const free = Object.keys(students);
  for (const student of free) {
    const school = students[student].shift();
    if (school === undefined) continue;
    const [seated, rank] = [held.get(school), ranks.get(school)];
    seated.push(student);
    seated.sort((a, b) => rank.get(a) - rank.get(b));
    if (seated.length > capacities[school]) free.push(seated.pop());
  }
  return Object.fromEntries([...held].flatMap(([school, seated]) => seated.map((student) => [student, school])));
}

require("readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => console.log(JSON.stringify({ matching: match(JSON.parse(line)) })));
