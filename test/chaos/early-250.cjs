// Breaks the promise on purpose, to show that the chaos run notices: the 250 no longer waits for Redis.
const { Admission } = require('../../dist/packages/queue/admission');

const { commit } = Admission.prototype;
Admission.prototype.commit = async function (...args) {
  commit.apply(this, args).catch(() => {});
};
