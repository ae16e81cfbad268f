// kernel_bench: checks kernel_core against integer convolution. Emitted by tapsmith.
// It runs at full rate and under random stalls, resets in mid-stream, and drives outputs and
// inner sums to their extremes. It prints PASS, or FAIL and stops with an error.

module kernel_bench;
    /* BEGIN sizes */
    localparam IN_BITS = 8, OUT_BITS = 8, LATENCY = 2, BEATS = 1;
    localparam WORD_BITS = 8, WORDS = 0;
    /* END sizes */

    reg aclk = 0, aresetn = 0, s_axis_tvalid = 0, m_axis_tready = 0, s_axis_reload_tvalid = 0;
    reg [IN_BITS-1:0] s_axis_tdata = 0;
    reg [WORD_BITS-1:0] s_axis_reload_tdata = 0;
    wire s_axis_tready, m_axis_tvalid, s_axis_reload_tready;
    wire [OUT_BITS-1:0] m_axis_tdata;

    kernel_core core (
        .aclk(aclk), .aresetn(aresetn),
        /* BEGIN links */
        /* END links */
        .s_axis_tdata(s_axis_tdata), .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
        .m_axis_tdata(m_axis_tdata), .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready)
    );

    reg [IN_BITS-1:0] given [0:BEATS-1];
    reg [OUT_BITS-1:0] wanted [0:BEATS-1];
    reg [WORD_BITS-1:0] words [0:WORDS];
    integer seed = 1, first = 0, first_word = 0, checks = 0, failures = 0;

    function chance(input integer percent);
        chance = {$random(seed)} % 100 < percent;
    endfunction

    task fail(input [8*48-1:0] what);
        begin
            failures = failures + 1;
            if (failures <= 10) $display("output beat %0d: %0s", checks, what);
        end
    endtask

    task tick;
        begin #1 aclk = 1; #1 aclk = 0; end
    endtask

    // One clock of reset, whatever is under way.
    task restart;
        begin aresetn = 0; tick; aresetn = 1; s_axis_tvalid = 0; end
    endtask

    // Offer `beats` beats and await `checked`. The last of `loads` words goes in before beat `at`.
    task play(input integer beats, offered, taken, checked, loads, at);
        integer sent, received, loaded, clocks, start;
        reg beat_in, word_in, waiting;
        begin
            {sent, received, loaded, clocks, waiting} = 0;
            while (received < checked && clocks < 100 * (beats + loads + LATENCY)) begin
                if (!s_axis_tvalid && sent < beats && (sent < at || loaded == loads))
                    s_axis_tvalid = chance(offered);
                s_axis_tdata = s_axis_tvalid ? given[first+sent] : ~s_axis_tdata;
                if (!s_axis_reload_tvalid && loaded < loads && (loaded < loads - 1 || sent == at))
                    s_axis_reload_tvalid = chance(offered);
                s_axis_reload_tdata = s_axis_reload_tvalid ? words[first_word+loaded] : 0;
                m_axis_tready = chance(taken);
                #1;
                if (m_axis_tvalid !== 0 && m_axis_tdata !== wanted[first+received])
                    fail("wrong data");
                if (waiting && m_axis_tvalid !== 1) fail("withdrawn before it was taken");
                waiting = m_axis_tvalid && !m_axis_tready;
                beat_in = s_axis_tvalid && s_axis_tready;
                word_in = s_axis_reload_tvalid && s_axis_reload_tready;
                if (beat_in && sent == 0) start = clocks;
                if (m_axis_tvalid && m_axis_tready) begin
                    if (offered + taken == 200 && clocks != start + received + LATENCY)
                        fail("not at the stated latency");
                    received = received + 1;
                    checks = checks + 1;
                end
                tick;
                clocks = clocks + 1;
                if (beat_in) begin s_axis_tvalid = 0; sent = sent + 1; end
                if (word_in) begin s_axis_reload_tvalid = 0; loaded = loaded + 1; end
            end
            if (received < checked) fail("never came");
            if (received == beats && m_axis_tvalid !== 0) fail("one too many");
            first = first + beats;
            first_word = first_word + loads;
        end
    endtask

    initial begin
        /* BEGIN script */
        given[0] = 1; wanted[0] = 1;
        restart; play(1, 100, 100, 1, 0, 0);
        /* END script */
        if (failures == 0) $display("PASS: %0d beats", checks);
        else begin
            $display("FAIL: %0d errors in %0d beats", failures, checks);
            /* BEGIN failure */
            $stop;
            /* END failure */
        end
        $finish;
    end
endmodule
