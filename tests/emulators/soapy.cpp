// A SoapySDR module, "driver=emulator,port=N", that hands every call to soapy.py.
#include "wire.h"
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <iterator>

using namespace SoapySDR;
using Complex = std::complex<double>;
using Text = const std::string &;
using Names = std::vector<std::string>;

class Emulator : public Device {
    mutable Wire control, streams[2];

    template <class... Words> Names list(Words... words) const {
        std::istringstream answer(control.ask("list", words...));
        return Names(std::istream_iterator<std::string>(answer), {});
    }
    Complex get(Text name, int d, size_t c = 0) const {
        double real, imag;
        std::istringstream(control.ask("get", name, d, c)) >> real >> imag;
        return {real, imag};
    }
    double number(Text name, int d, size_t c = 0) const { return get(name, d, c).real(); }
    void set(Text name, int d, size_t c, Complex value) { control.ask("set", name, d, c, value.real(), value.imag()); }
    RangeList ranges(Text name, int d) const {
        std::istringstream numbers(control.ask("ranges", name, d));
        RangeList found;
        for (double low, high; numbers >> low >> high;) found.emplace_back(low, high);
        return found;
    }
    ArgInfoList described(const Names &keys) const {
        ArgInfoList found(keys.size());
        for (size_t n = 0; n < keys.size(); n++) {
            const std::string value = readSetting(found[n].key = keys[n]);
            found[n].type = value == "true" || value == "false" ? ArgInfo::BOOL : ArgInfo::STRING;
        }
        return found;
    }
    int side(Stream *stream) const { return (Wire *)stream - streams; }

public:
    explicit Emulator(int port) : control(port), streams{Wire(port), Wire(port)} { control.ask("serial"); }

    std::string getDriverKey() const override { return control.ask("driver"); }
    std::string getHardwareKey() const override { return control.ask("hardware"); }
    Kwargs getHardwareInfo() const override { return {{"serial", control.ask("serial")}}; }
    size_t getNumChannels(int d) const override { return number("channels", d); }
    bool getFullDuplex(int d, size_t) const override { return number("duplex", d); }

    ArgInfoList getSettingInfo() const override { return described(list("settings")); }
    std::string readSetting(Text key) const override { return control.ask("read_text", key); }
    void writeSetting(Text key, Text value) override { control.ask("write_text", key, value); }
    Names listSensors() const override { return list("sensors"); }
    std::string readSensor(Text key) const override { return readSetting(key); }

#define SOURCE(Name, name) \
    Names list##Name##s() const override { return list(name "s"); } \
    std::string get##Name() const override { return readSetting(name); } \
    void set##Name(Text source) override { writeSetting(name, source); }
    SOURCE(ClockSource, "clock_source")
    SOURCE(TimeSource, "time_source")

#define SETTING(Name, Type, name) \
    void set##Name(int d, size_t c, Type value) override { set(name, d, c, value); } \
    Type get##Name(int d, size_t c) const override { return number(name, d, c); }
#define COMPLEX_SETTING(Name, name) \
    void set##Name(int d, size_t c, const Complex &value) override { set(name, d, c, value); } \
    Complex get##Name(int d, size_t c) const override { return get(name, d, c); }
#define OPTIONAL(Name, name) \
    bool has##Name(int d, size_t) const override { return number("has_" name, d); }
    SETTING(SampleRate, double, "rate")
    SETTING(Bandwidth, double, "bandwidth")
    SETTING(Gain, double, "gain")
    OPTIONAL(GainMode, "agc") SETTING(GainMode, bool, "agc")
    OPTIONAL(DCOffsetMode, "auto_dc") SETTING(DCOffsetMode, bool, "auto_dc")
    OPTIONAL(FrequencyCorrection, "ppm") SETTING(FrequencyCorrection, double, "ppm")
    OPTIONAL(DCOffset, "dc") COMPLEX_SETTING(DCOffset, "dc")
    OPTIONAL(IQBalance, "iq") COMPLEX_SETTING(IQBalance, "iq")

    void setFrequency(int d, size_t c, double hz, const Kwargs &) override { set("lo", d, c, hz); }
    double getFrequency(int d, size_t c) const override { return number("lo", d, c); }
    RangeList getFrequencyRange(int d, size_t) const override { return ranges("lo", d); }
    RangeList getSampleRateRange(int d, size_t) const override { return ranges("rate", d); }
    RangeList getBandwidthRange(int d, size_t) const override { return ranges("bandwidth", d); }
    Range getGainRange(int d, size_t) const override { return ranges("gain", d).at(0); }

    Names listGains(int, size_t) const override { return list("stages"); }
    void setGain(int d, size_t c, Text stage, double db) override { set(stage, d, c, db); }
    double getGain(int d, size_t c, Text stage) const override { return number(stage, d, c); }
    Range getGainRange(int d, size_t, Text stage) const override { return ranges(stage, d).at(0); }

    static std::string antenna(int d) { return d == SOAPY_SDR_TX ? "tx_antenna" : "rx_antenna"; }
    Names listAntennas(int d, size_t) const override { return list(antenna(d) + "s"); }
    std::string getAntenna(int d, size_t) const override { return readSetting(antenna(d)); }
    void setAntenna(int d, size_t, Text name) override { writeSetting(antenna(d), name); }

    ArgInfoList getStreamArgsInfo(int, size_t) const override { return described(list("stream_keys")); }
    Stream *setupStream(int d, Text format, const std::vector<size_t> &channels, const Kwargs &args) override {
        std::string pairs;
        for (auto &[key, value] : args) pairs += key + '=' + value + ' ';
        control.ask("setup", d, channels.at(0), format, pairs);
        return (Stream *)&streams[d];
    }
    size_t getStreamMTU(Stream *s) const override { return number("mtu", side(s)); }
    int activateStream(Stream *s, int, long long, size_t) override { return std::stoi(control.ask("activate", side(s))); }
    int deactivateStream(Stream *s, int, long long) override { return std::stoi(control.ask("deactivate", side(s))); }

    int readStream(Stream *s, void *const *buffers, size_t count, int &, long long &, long us) override try {
        const int got = std::stoi(streams[side(s)].ask("read", count, us));
        if (got > 0) streams[side(s)].get(buffers[0], 8 * got);
        return got;
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }

    int writeStream(Stream *s, const void *const *buffers, size_t count, int &flags, long long, long us) override try {
        return std::stoi(streams[side(s)].carry({(const char *)buffers[0], 8 * count}, "write", count, flags, us));
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }

    int readStreamStatus(Stream *s, size_t &, int &, long long &, long) override try {
        return std::stoi(streams[side(s)].ask("status", side(s)));
    } catch (const std::runtime_error &) { return SOAPY_SDR_STREAM_ERROR; }
};

static KwargsList find(const Kwargs &args) { return args.count("port") ? KwargsList{args} : KwargsList{}; }
static Device *make(const Kwargs &args) { return new Emulator(std::stoi(args.at("port"))); }
static Registry registry("emulator", &find, &make, SOAPY_SDR_ABI_VERSION);
