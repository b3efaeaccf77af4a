// In the bundle, this stands in for the libraries that only werift's own DTLS uses. OpenSSL does our DTLS. werift calls
// this one function as it is loaded.
module.exports = { cryptoProvider: { set() {} } };
