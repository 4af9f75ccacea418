// A connection to an emulated radio's server on 127.0.0.1. A call is a line of words, and so is its answer.
// Samples may follow either. An answer that begins with "!" is an error, and is thrown.
#pragma once
#include <arpa/inet.h>
#include <cerrno>
#include <mutex>
#include <netinet/tcp.h>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unistd.h>

class Wire {
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    std::mutex mutex;

    // What a system call moved, which is nothing if a signal interrupted it.
    static size_t moved(ssize_t result) {
        if (result == 0 || (result < 0 && errno != EINTR)) throw std::runtime_error("device is gone");
        return result < 0 ? 0 : result;
    }

    void put(std::string_view bytes) {
        while (!bytes.empty()) bytes.remove_prefix(moved(send(fd, bytes.data(), bytes.size(), MSG_NOSIGNAL)));
    }

public:
    explicit Wire(int port) {
        sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
        int on = 1;
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        connect(fd, (sockaddr *)&address, sizeof address);  // A failure shows in the first call.
    }
    ~Wire() { close(fd); }

    // The samples that follow an answer.
    void get(void *data, size_t size) {
        for (size_t at = 0; at < size;) at += moved(recv(fd, (char *)data + at, size - at, 0));
    }

    template <class... Words> std::string carry(std::string_view samples, Words... words) {
        std::ostringstream line;
        line.precision(17);
        ((line << words << ' '), ...);
        std::lock_guard<std::mutex> lock(mutex);
        put(line.str() + '\n');
        put(samples);
        std::string answer;
        for (char letter; get(&letter, 1), letter != '\n';) answer += letter;
        if (answer[0] == '!') throw std::runtime_error(answer.substr(1));
        return answer;
    }

    template <class... Words> std::string ask(Words... words) { return carry({}, words...); }
};
