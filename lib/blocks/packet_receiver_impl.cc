#include "blocks/end_of_stream.h"
#include "blocks/timeline.h"
#include "dsp/backlog.h"
#include "dsp/interruption.h"

#include "blocks/packet_receiver.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/lorafhss/lora_rx.h>
#include <gnuradio/lorafhss/lrfhss_rx.h>

#include <atomic>
#include <chrono>

namespace gr::lorafhss
{
namespace
{

// How far a live receiver may fall behind, in seconds, before it sheds work and before it drops samples.
constexpr double hurry_after = 1, drop_after = 4;

struct ToPmt {
    pmt::pmt_t operator()(std::monostate) const { return pmt::PMT_NIL; }
    pmt::pmt_t operator()(bool value) const { return pmt::from_bool(value); }
    pmt::pmt_t operator()(long value) const { return pmt::from_long(value); }
    pmt::pmt_t operator()(double value) const { return pmt::from_double(value); }
    pmt::pmt_t operator()(const std::string& value) const { return pmt::intern(value); }
    pmt::pmt_t operator()(const std::vector<double>& values) const
    {
        return pmt::init_f64vector(values.size(), values);
    }
};

io_signature::sptr inputs_of(const StreamReceiver& receiver)
{
    return io_signature::make(receiver.antennas(), receiver.antennas(), sizeof(gr_complex));
}

class packet_receiver_impl : public packet_receiver
{
public:
    packet_receiver_impl(const std::string& name, std::shared_ptr<StreamReceiver> receiver, bool live,
                         double frequency_offset)
        : gr::block(name, inputs_of(*receiver), io_signature::make(0, 0, 0)), d_receiver(receiver),
          d_timeline(receiver, [this](const Report& report, auto time) { publish(report, time); }),
          d_live(live), d_frequency_offset(frequency_offset)
    {
        for (const pmt::pmt_t& port : d_ports)
            message_port_register_out(port);
    }

    uint64_t shed_work() const override { return d_shed; }
    uint64_t dropped_samples() const override { return d_dropped; }

    void leave_out_details() override { d_details = false; }
    void abandon() override { d_abandoned = true; }

    std::string failure() const override
    {
        const std::lock_guard lock(d_failure_mutex);
        return d_failure;
    }

    bool start() override
    {
        const auto is_heard = [this](Report::Kind kind) {
            return !pmt::is_null(message_subscribers(port(kind)));
        };
        const bool diagnosing = is_heard(Report::Kind::diagnostic);
        d_receiver->set_diagnostics({diagnosing, diagnosing && d_details, is_heard(Report::Kind::residue)});
        if (d_live)
            d_backlog = std::make_unique<dsp::Backlog>([this](const auto& job) { guarded(job); });
        return true;
    }

    bool stop() override
    {
        d_backlog.reset();
        return true;
    }

    // Subscribers quit before stop() runs, so the last packets must be published from general_work. Holding
    // one sample back until the input has ended makes sure that it is called once more.
    void forecast(int, gr_vector_int& required) override
    {
        for (size_t input = 0; input < required.size(); input++)
            required[input] = remaining_input(*this, input) ? 1 : 2;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        bool ended = true;
        guarded([&] { ended = take(available, inputs); });
        if (!ended && !d_abandoned)
            return 0;
        d_backlog.reset();
        return WORK_DONE;
    }

private:
    struct Abandoned {
    };

    /// An exception would abort the process on our own thread, and leave the flowgraph hanging on GNU
    /// Radio's.
    void guarded(const std::function<void()>& work)
    {
        const dsp::Interruption interruption([this] {
            if (d_abandoned)
                throw Abandoned();
        });
        try {
            dsp::Interruption::point();
            work();
        } catch (const Abandoned&) {
        } catch (const std::bad_alloc&) {
            fail("the receiver ran out of memory");
        } catch (const std::exception& error) {
            fail(std::string("the receiver failed: ") + error.what());
        }
    }

    void fail(const std::string& cause)
    {
        const std::lock_guard lock(d_failure_mutex);
        d_failure = cause;
        d_abandoned = true;
        d_logger->error("{}", cause);
    }

    /// Tells whether the input has ended.
    bool take(const gr_vector_int& available, const gr_vector_const_void_star& inputs)
    {
        const int common = *std::min_element(available.begin(), available.end());
        bool last = false;
        for (size_t input = 0; input < inputs.size(); input++)
            last |= remaining_input(*this, input) == common;
        const int count = last ? common : common - 1;

        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        int done = 0;
        for (const tag_t& tag : tags)
            if (pmt::eq(tag.key, d_time_key) || pmt::eq(tag.key, d_frequency_key) ||
                pmt::eq(tag.key, d_rate_key)) {
                const int position = std::max<int>(done, tag.offset - nitems_read(0));
                feed(inputs, done, position - done);
                done = position;
                follow(tag);
            }
        feed(inputs, done, count - done);
        consume_each(count);
        if (last)
            dispatch([this] { d_timeline.finish(); });
        return last;
    }

    void dispatch(std::function<void()> job, size_t samples = 0)
    {
        if (!d_backlog)
            return job();
        if (d_gap)
            d_backlog->add(0, [this, gap = std::exchange(d_gap, 0)] { d_timeline.skip(gap); });
        d_backlog->add(samples, std::move(job));
    }

    void follow(const tag_t& tag)
    {
        const std::optional<double> number = number_in(tag.value);
        if (const auto time = RadioTime::from_pmt(tag.value); time && pmt::eq(tag.key, d_time_key))
            dispatch([this, time] { d_timeline.set_time(*time); });
        else if (number && pmt::eq(tag.key, d_frequency_key))
            dispatch([this, number] { d_timeline.set_frequency(*number + d_frequency_offset); });
        else if (number && pmt::eq(tag.key, d_rate_key))
            dispatch([this, number] {
                if (d_timeline.set_rate(*number))
                    d_logger->warn("the radio runs at {:.1f} samples a second, so its samples are resampled",
                                   *number);
            });
    }

    void feed(const gr_vector_const_void_star& inputs, int first, int count)
    {
        std::vector<const gr_complex*> antennas;
        for (const void* input : inputs)
            antennas.push_back(static_cast<const gr_complex*>(input) + first);
        if (d_backlog)
            queue(antennas, count);
        else
            d_timeline.feed(antennas.data(), count);
    }

    void queue(const std::vector<const gr_complex*>& antennas, int count)
    {
        // Once dropping, it drops until it has caught up: one long gap loses fewer packets than many short
        // ones.
        const double behind = d_backlog->samples() / d_receiver->sample_rate();
        if (behind > (d_gap ? hurry_after : drop_after)) {
            d_gap += count;
            d_dropped += count;
            return warn_of_overload();
        }
        std::vector<gr_complex> copy;
        for (const gr_complex* antenna : antennas)
            copy.insert(copy.end(), antenna, antenna + count);
        auto job = [this, count, copy = std::move(copy), backlog = d_backlog.get()] {
            std::vector<const gr_complex*> rows;
            for (int a = 0; a < d_receiver->antennas(); a++)
                rows.push_back(copy.data() + size_t(a) * count);
            d_receiver->set_hurried(backlog->samples() > hurry_after * d_receiver->sample_rate());
            d_timeline.feed(rows.data(), count);
            d_shed = d_receiver->shed();
        };
        dispatch(std::move(job), count);
        if (d_shed != d_shed_when_warned)
            warn_of_overload();
    }

    void warn_of_overload()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next_warning)
            return;
        d_next_warning = now + std::chrono::seconds(5);
        d_shed_when_warned = d_shed;
        d_logger->warn("overloaded: {} retries shed and {} samples dropped so far", d_shed.load(),
                       d_dropped.load());
    }

    void publish(const Report& report, std::optional<RadioTime> time)
    {
        pmt::pmt_t metadata = pmt::make_dict();
        for (const auto& [key, value] : report.metadata)
            metadata = pmt::dict_add(metadata, pmt::intern(key), std::visit(ToPmt(), value));
        if (time && time->seconds >= 0)
            metadata = pmt::dict_add(metadata, d_time_key, time->to_pmt());
        message_port_pub(
            port(report.kind),
            pmt::cons(metadata, report.kind == Report::Kind::residue
                                    ? pmt::init_c32vector(report.samples.size(), report.samples)
                                    : pmt::init_u8vector(report.payload.size(), report.payload)));
    }

    const pmt::pmt_t& port(Report::Kind kind) const { return d_ports[static_cast<int>(kind)]; }

    const std::array<pmt::pmt_t, 4> d_ports = {pmt::intern("packets"), pmt::intern("headers"),
                                               pmt::intern("diagnostics"), pmt::intern("residue")};
    const pmt::pmt_t d_time_key = pmt::intern("rx_time"), d_frequency_key = pmt::intern("rx_freq"),
                     d_rate_key = pmt::intern("rx_rate");
    std::shared_ptr<StreamReceiver> d_receiver;
    Timeline d_timeline;
    bool d_live, d_details = true;
    double d_frequency_offset;
    int64_t d_gap = 0; // samples dropped since the last that was queued
    std::atomic<uint64_t> d_shed{0}, d_dropped{0};
    uint64_t d_shed_when_warned = 0;
    std::chrono::steady_clock::time_point d_next_warning;
    std::atomic<bool> d_abandoned{false};
    mutable std::mutex d_failure_mutex;
    std::string d_failure;
    std::unique_ptr<dsp::Backlog> d_backlog;
};

template <typename Interface>
class public_receiver : public Interface, public packet_receiver_impl
{
public:
    public_receiver(const std::string& name, std::shared_ptr<StreamReceiver> receiver, bool live,
                    double frequency_offset)
        : gr::block(name, inputs_of(*receiver), io_signature::make(0, 0, 0)),
          packet_receiver_impl(name, receiver, live, frequency_offset)
    {
    }

    uint64_t shed_work() const override { return packet_receiver_impl::shed_work(); }
    uint64_t dropped_samples() const override { return packet_receiver_impl::dropped_samples(); }
};

} // namespace

template <typename Interface>
std::shared_ptr<Interface> make_public_receiver(const std::string& name,
                                                std::shared_ptr<StreamReceiver> receiver, bool live,
                                                double frequency_offset)
{
    return gnuradio::make_block_sptr<public_receiver<Interface>>(name, std::move(receiver), live,
                                                                 frequency_offset);
}

template lrfhss_rx::sptr make_public_receiver(const std::string&, std::shared_ptr<StreamReceiver>, bool,
                                              double);
template lora_rx::sptr make_public_receiver(const std::string&, std::shared_ptr<StreamReceiver>, bool,
                                            double);

packet_receiver::sptr packet_receiver::make(const std::string& name, std::shared_ptr<StreamReceiver> receiver,
                                            bool live, double frequency_offset)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(name, std::move(receiver), live, frequency_offset);
}

} // namespace gr::lorafhss
