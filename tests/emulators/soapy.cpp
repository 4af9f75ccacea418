// A SoapySDR module, "driver=emulator,port=N", that hands every call to soapy.py on 127.0.0.1.
// A call is a line of words, and so is its answer. An answer that begins with "!" is an error.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <arpa/inet.h>
#include <mutex>
#include <netinet/tcp.h>
#include <sstream>
#include <unistd.h>

using namespace SoapySDR;
using Complex = std::complex<double>;
using Text = const std::string &;

class Wire {
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    std::mutex mutex;

public:
    explicit Wire(int port) {
        sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
        int on = 1;
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        connect(fd, (sockaddr *)&address, sizeof address);  // A failure shows in the first call.
    }
    ~Wire() { close(fd); }

    void get(void *data, size_t size) {
        for (ssize_t done; size; size -= done, data = (char *)data + done)
            if ((done = recv(fd, data, size, 0)) <= 0 && (done == 0 || errno != EINTR))
                throw std::runtime_error("device is gone");
            else if (done < 0) done = 0;
    }

    template <class... Words> std::string carry(Text payload, Words... words) {
        std::ostringstream line;
        line.precision(17);
        ((line << words << ' '), ...);
        const std::string request = line.str() + '\n' + payload;
        std::lock_guard<std::mutex> lock(mutex);
        for (ssize_t done, at = 0; at < ssize_t(request.size()); at += done)
            if ((done = send(fd, &request[at], request.size() - at, MSG_NOSIGNAL)) < 0 && errno != EINTR)
                throw std::runtime_error("device is gone");
            else if (done < 0) done = 0;
        std::string answer;
        for (char letter; get(&letter, 1), letter != '\n';) answer += letter;
        if (answer[0] == '!') throw std::runtime_error(answer.substr(1));
        return answer;
    }
};

class Emulator : public Device {
    mutable Wire control, streams[2];

    template <class... Words> std::string ask(Words... words) const { return control.carry("", words...); }
    double get(Text name, int d) const { return std::stod(ask("get", name, d)); }
    void set(Text name, int d, Complex value) { ask("set", name, d, value.real(), value.imag()); }
    RangeList ranges(Text name, int d) const {
        std::istringstream numbers(ask("ranges", name, d));
        RangeList found;
        for (double low, high; numbers >> low >> high;) found.emplace_back(low, high);
        return found;
    }
    int side(Stream *stream) const { return (Wire *)stream - streams; }

public:
    explicit Emulator(int port) : control(port), streams{Wire(port), Wire(port)} { ask("serial"); }

    std::string getDriverKey() const override { return ask("driver"); }
    std::string getHardwareKey() const override { return "Emulated SDR"; }
    Kwargs getHardwareInfo() const override { return {{"serial", ask("serial")}}; }
    size_t getNumChannels(int d) const override { return get("channels", d); }
    bool getFullDuplex(int d, size_t) const override { return get("duplex", d); }

#define SETTING(Name, name) \
    void set##Name(int d, size_t, double value) override { set(name, d, value); } \
    double get##Name(int d, size_t) const override { return get(name, d); }
#define OPTION(Name, Type, name) \
    bool has##Name(int d, size_t) const override { return get("has_" name, d); } \
    void set##Name(int d, size_t, Type value) override { set(name, d, value); }
    SETTING(SampleRate, "rate") SETTING(Bandwidth, "bandwidth") SETTING(Gain, "gain")
    OPTION(GainMode, bool, "agc") OPTION(DCOffsetMode, bool, "auto_dc") OPTION(FrequencyCorrection, double, "ppm")
    OPTION(DCOffset, const Complex &, "dc") OPTION(IQBalance, const Complex &, "iq")
    Complex getIQBalance(int d, size_t) const override { return std::stod(ask("balance", d)); }
    void setFrequency(int d, size_t, double hz, const Kwargs &) override { set("lo", d, hz); }
    double getFrequency(int d, size_t) const override { return get("lo", d); }
    RangeList getFrequencyRange(int d, size_t) const override { return ranges("lo", d); }
    RangeList getSampleRateRange(int d, size_t) const override { return ranges("rate", d); }
    RangeList getBandwidthRange(int d, size_t) const override { return ranges("bandwidth", d); }
    Range getGainRange(int d, size_t) const override { return ranges("gain", d).at(0); }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"NONE", "A", "B"}; }
    std::string getAntenna(int d, size_t) const override { return listAntennas(d, 0).at(get("antenna", d)); }
    void setAntenna(int d, size_t, Text name) override { set("antenna", d, name == "NONE" ? 0 : name[0] - '@'); }

    Stream *setupStream(int d, Text format, const std::vector<size_t> &, const Kwargs &) override {
        ask("setup", d, format);
        return (Stream *)&streams[d];
    }
    size_t getStreamMTU(Stream *s) const override { return get("mtu", side(s)); }
    int activateStream(Stream *s, int, long long, size_t) override { return std::stoi(ask("activate", side(s))); }
    int deactivateStream(Stream *s, int, long long) override { return std::stoi(ask("deactivate", side(s))); }

    int readStream(Stream *s, void *const *buffers, size_t count, int &, long long &, long us) override try {
        const int got = std::stoi(streams[side(s)].carry("", "read", count, us));
        if (got > 0) streams[side(s)].get(buffers[0], 8 * got);
        return got;
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }

    int writeStream(Stream *s, const void *const *buffers, size_t count, int &flags, long long, long us) override try {
        const std::string samples((const char *)buffers[0], 8 * count);
        return std::stoi(streams[side(s)].carry(samples, "write", count, flags, us));
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }

    int readStreamStatus(Stream *s, size_t &, int &, long long &, long) override try {
        return std::stoi(streams[side(s)].carry("", "status", side(s)));
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }
};

static KwargsList find(const Kwargs &args) { return args.count("port") ? KwargsList{args} : KwargsList{}; }
static Device *make(const Kwargs &args) { return new Emulator(std::stoi(args.at("port"))); }
static Registry registry("emulator", &find, &make, SOAPY_SDR_ABI_VERSION);
